import type { ReactNode } from "react";
import type uPlot from "uplot";
import type { Pair } from "../api/types";
import type { Table } from "../files";
import { fixed, prefixFor } from "../format";
import { drawBetween, heatImage } from "../plot/heat";
import { Plot } from "../plot/Plot";
import { decibels, meanOf, range } from "./signal";
import { type Spectra, spectraOf } from "./spectra";
import type { ViewProps } from "./viewProps";

const MOST_COLUMNS = 256;
const AVERAGED_GLIMPSES = 4;

function frequencyAxis({ edges: [low, high], isInHertz }: Spectra): { x: string; xRange: Pair } {
  const [prefix, scale] = prefixFor(Math.max(-low, high));
  return {
    x: isInHertz ? `Frequency (${prefix}Hz)` : "Frequency (cycles a sample)",
    xRange: [low / scale, high / scale],
  };
}

/** In whole tens of dB, so that the axis holds still. */
export function levelRange(levels: number[]): Pair {
  const sorted = Float32Array.from(levels).sort();
  const top = 10 * Math.ceil(((sorted.at(-1) ?? 0) + 2) / 10);
  const floor = 10 * Math.floor(((sorted[Math.floor(0.03 * sorted.length)] ?? 0) - 2) / 10);
  return [Math.max(top - 90, Math.min(floor, top - 30)), top];
}

export function Spectrum(props: ViewProps): ReactNode {
  // A `spectrum` block has done as much averaging as its user wants.
  const spectra = spectraOf({
    ...props,
    glimpses: props.glimpses.slice(props.analyser ? -1 : -AVERAGED_GLIMPSES),
  });
  const axis = frequencyAxis(spectra);
  const [low, high] = axis.xRange;
  const levels = meanOf(spectra.rows).map(decibels);
  const frequencies = levels.map((_, bin) => low + ((high - low) * bin) / levels.length);
  return (
    <Plot
      {...axis}
      label="Spectrum"
      y={props.analyser?.values.density ? "Density (dB/Hz)" : "Power (dB)"}
      yRange={levelRange(levels)}
      lines={[{ colour: "line-0" }]}
      data={[frequencies, levels]}
    />
  );
}

/** Each column takes the strongest of its bins, or a narrow tone would fall between two pixels. */
function narrowed(row: number[]): number[] {
  if (row.length <= MOST_COLUMNS) return row;
  const edge = (column: number): number => Math.floor((column * row.length) / MOST_COLUMNS);
  return range(MOST_COLUMNS).map((column) => Math.max(...row.slice(edge(column), edge(column + 1))));
}

export function Waterfall(props: ViewProps): ReactNode {
  const spectra = spectraOf(props);
  const axis = frequencyAxis(spectra);
  const [low, high] = axis.xRange;
  const powers = spectra.rows.map(narrowed).reverse();
  const rows = powers.map((row) => row.map(decibels));
  const columns = rows[0]?.length || 1;
  const yRange: Pair = [-spectra.snapshots, 0];
  function paint(plot: uPlot): void {
    const levelAt = (column: number, row: number): number => rows[row]?.[column] ?? -Infinity;
    const image = heatImage(columns, rows.length, levelAt, levelRange(meanOf(powers).map(decibels)));
    drawBetween(plot, image, axis.xRange, yRange);
  }
  function describe(x: number, y: number): string {
    const row = rows[Math.floor((y / yRange[0]) * rows.length)];
    return `${fixed(row?.[Math.floor(((x - low) / (high - low)) * columns)])} dB`;
  }
  const frequencies = range(columns).map((column) => low + ((high - low) * column) / columns);
  const table = (): Table => [
    [`Snapshots \\ ${axis.x}`, ...frequencies],
    ...rows.map((row, index) => [(yRange[0] * index) / rows.length, ...row]),
  ];
  return <Plot {...axis} label="Waterfall" y="Snapshots" {...{ yRange, paint, describe, table }} />;
}
