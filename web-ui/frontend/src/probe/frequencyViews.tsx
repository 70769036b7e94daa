import type { ReactNode } from "react";
import type uPlot from "uplot";
import type { Pair } from "../api/types";
import { prefixFor } from "../format";
import { Plot } from "../plot/Plot";
import type { Glimpse } from "../state/server";
import { decibels, meanOf, periodograms, range } from "./signal";
import type { ViewProps } from "./viewProps";

const BINS = 256;
const ROWS_OF_A_GLIMPSE = 8;
const AVERAGED_GLIMPSES = 4;
/** From weak to strong. */
const HEAT = [
  [12, 16, 44],
  [38, 70, 150],
  [30, 160, 160],
  [160, 215, 80],
  [255, 245, 170],
];

const cache = new WeakMap<Glimpse, number[][]>();

/** The spectra of a glimpse's successive stretches. */
function rowsOf(glimpse: Glimpse): number[][] {
  let rows = cache.get(glimpse);
  if (!rows) {
    const all = periodograms(glimpse.values, BINS);
    const edge = (row: number): number => Math.floor((row * all.length) / ROWS_OF_A_GLIMPSE);
    rows = range(ROWS_OF_A_GLIMPSE).map((row) =>
      meanOf(all.slice(edge(row), Math.max(edge(row + 1), edge(row) + 1))),
    );
    cache.set(glimpse, rows);
  }
  return rows;
}

function frequencyAxis(sampleRate: number | undefined): { x: string; xRange: Pair } {
  const [prefix, scale] = prefixFor((sampleRate ?? 1) / 2);
  const edge = (sampleRate ?? 1) / 2 / scale;
  return { x: sampleRate ? `Frequency (${prefix}Hz)` : "Frequency (cycles a sample)", xRange: [-edge, edge] };
}

/** In whole tens of dB, so that the axis holds still. */
function levelRange(levels: number[]): Pair {
  const sorted = Float32Array.from(levels).sort();
  const top = 10 * Math.ceil(((sorted.at(-1) ?? 0) + 2) / 10);
  const floor = 10 * Math.floor(((sorted[Math.floor(0.03 * sorted.length)] ?? 0) - 2) / 10);
  return [Math.max(top - 90, Math.min(floor, top - 30)), top];
}

export function Spectrum({ glimpses, sampleRate }: ViewProps): ReactNode {
  const axis = frequencyAxis(sampleRate);
  const levels = meanOf(glimpses.slice(-AVERAGED_GLIMPSES).flatMap(rowsOf)).map(decibels);
  const frequencies = levels.map((_, bin) => axis.xRange[1] * ((2 * bin) / BINS - 1));
  return (
    <Plot
      {...axis}
      label="Spectrum"
      y="Power (dB)"
      yRange={levelRange(levels)}
      lines={[{ colour: "line-0" }]}
      data={[frequencies, levels]}
    />
  );
}

function heatImage(rows: number[][]): OffscreenCanvas {
  const levels = rows.flat().map(decibels);
  const [low, high] = levelRange(meanOf(rows).map(decibels));
  const image = new ImageData(BINS, rows.length);
  levels.forEach((level, pixel) => {
    const place = (HEAT.length - 1) * Math.min(0.999, Math.max(0, (level - low) / (high - low)));
    const [below, above] = [HEAT[Math.floor(place)] ?? [], HEAT[Math.floor(place) + 1] ?? []];
    below.forEach((value, colour) => {
      image.data[4 * pixel + colour] = value + (place % 1) * ((above[colour] ?? 0) - value);
    });
    image.data[4 * pixel + 3] = 255;
  });
  const canvas = new OffscreenCanvas(BINS, rows.length);
  canvas.getContext("2d")?.putImageData(image, 0, 0);
  return canvas;
}

export function Waterfall({ glimpses, sampleRate }: ViewProps): ReactNode {
  function paint({ ctx, bbox }: uPlot): void {
    ctx.drawImage(
      heatImage(glimpses.flatMap(rowsOf).reverse()),
      bbox.left,
      bbox.top,
      bbox.width,
      bbox.height,
    );
  }
  const yRange: Pair = [-glimpses.length, 0];
  return (
    <Plot {...frequencyAxis(sampleRate)} label="Waterfall" y="Snapshots" yRange={yRange} paint={paint} />
  );
}

export function Channel({ latest }: ViewProps): ReactNode {
  const estimate = (latest.fields.channel ?? []) as Pair[];
  // An estimator sets the taps that it does not believe in to zero.
  const gains = estimate.map(([re, im]) => (re || im ? decibels(re ** 2 + im ** 2) : null));
  const phases = estimate.map(([re, im]) => (re || im ? (180 / Math.PI) * Math.atan2(im, re) : null));
  return (
    <Plot
      label={`Channel estimate of ${estimate.length} values`}
      x="Tone or tap"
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
