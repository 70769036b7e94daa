import type { ReactNode } from "react";
import type uPlot from "uplot";
import type { Pair } from "../api/types";
import { prefixFor } from "../format";
import { Plot } from "../plot/Plot";
import { decibels, meanOf, pairsOf, range } from "./signal";
import { type Spectra, spectraOf } from "./spectra";
import type { ViewProps } from "./viewProps";

const MOST_COLUMNS = 256;
const AVERAGED_GLIMPSES = 4;
/** From weak to strong. */
const HEAT = [
  [12, 16, 44],
  [38, 70, 150],
  [30, 160, 160],
  [160, 215, 80],
  [255, 245, 170],
];

function frequencyAxis({ edges: [low, high], isInHertz }: Spectra): { x: string; xRange: Pair } {
  const [prefix, scale] = prefixFor(Math.max(-low, high));
  return {
    x: isInHertz ? `Frequency (${prefix}Hz)` : "Frequency (cycles a sample)",
    xRange: [low / scale, high / scale],
  };
}

/** In whole tens of dB, so that the axis holds still. */
function levelRange(levels: number[]): Pair {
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

function heatImage(rows: number[][]): OffscreenCanvas {
  const columns = rows[0]?.length || 1;
  const levels = rows.flat().map(decibels);
  const [low, high] = levelRange(meanOf(rows).map(decibels));
  const image = new ImageData(columns, rows.length);
  levels.forEach((level, pixel) => {
    const place = (HEAT.length - 1) * Math.min(0.999, Math.max(0, (level - low) / (high - low)));
    const [below, above] = [HEAT[Math.floor(place)] ?? [], HEAT[Math.floor(place) + 1] ?? []];
    below.forEach((value, colour) => {
      image.data[4 * pixel + colour] = value + (place % 1) * ((above[colour] ?? 0) - value);
    });
    image.data[4 * pixel + 3] = 255;
  });
  const canvas = new OffscreenCanvas(columns, rows.length);
  canvas.getContext("2d")?.putImageData(image, 0, 0);
  return canvas;
}

export function Waterfall(props: ViewProps): ReactNode {
  const spectra = spectraOf(props);
  function paint({ ctx, bbox }: uPlot): void {
    ctx.drawImage(
      heatImage(spectra.rows.map(narrowed).reverse()),
      bbox.left,
      bbox.top,
      bbox.width,
      bbox.height,
    );
  }
  const yRange: Pair = [-spectra.snapshots, 0];
  return <Plot {...frequencyAxis(spectra)} label="Waterfall" y="Snapshots" yRange={yRange} paint={paint} />;
}

/** With several antennas or streams, the estimate of each pair follows that of the one before. */
export function Channel({ latest }: ViewProps): ReactNode {
  const given = (latest.fields.channel ?? []) as Pair[] | Pair[][][];
  const estimate = pairsOf(given.flat(3));
  // An estimator sets the taps that it does not believe in to zero.
  const gains = estimate.map(([re, im]) => (re || im ? decibels(re ** 2 + im ** 2) : null));
  const phases = estimate.map(([re, im]) => (re || im ? (180 / Math.PI) * Math.atan2(im, re) : null));
  return (
    <Plot
      label={`Channel estimate of ${estimate.length} values`}
      x={Array.isArray(given[0]?.[0]) ? "Tone, by antenna and stream" : "Tone or tap"}
      y="Gain (dB)"
      yRight="Phase (°)"
      rightRange={[-180, 180]}
      yRange={levelRange(gains.filter((gain) => gain !== null))}
      lines={[
        {
          colour: "line-0",
          name: "gain",
          look: gains.filter((gain) => gain !== null).length < 40 ? "marked" : undefined,
        },
        { colour: "line-1", name: "phase", look: "dots", isOnRight: true },
      ]}
      data={[range(estimate.length), gains, phases]}
    />
  );
}
