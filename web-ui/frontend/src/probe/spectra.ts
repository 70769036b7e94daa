/** The spectra on a wire: worked out from its samples, or read from the frames of a `spectrum` block. */

import type { Block, Pair } from "../api/types";
import type { Glimpse } from "../state/server";
import { meanOf, periodograms, range } from "./signal";
import type { ViewProps } from "./viewProps";

const BINS = 256;
const ROWS_OF_A_GLIMPSE = 8;

export interface Spectra {
  /** The power in each bin, lowest frequency first. The oldest row comes first. */
  rows: number[][];
  /** How many snapshots gave them. */
  snapshots: number;
  /** The frequency of the first bin, and of the one after the last. */
  edges: Pair;
  /** Otherwise in cycles a sample. */
  isInHertz: boolean;
}

/** From 0 Hz up, with the power of the negative frequencies added. */
function oneSided(reals: number[]): number[][] {
  const samples = reals.flatMap((value) => [value, 0]);
  return periodograms(samples, 2 * BINS).map((row) =>
    row.slice(BINS).map((power, bin) => (bin === 0 ? power : 2 * power)),
  );
}

const cache = new WeakMap<Glimpse, number[][]>();

/** The spectra of a glimpse's successive stretches. */
function rowsOf(glimpse: Glimpse): number[][] {
  let rows = cache.get(glimpse);
  if (!rows) {
    const all = glimpse.items === "reals" ? oneSided(glimpse.values) : periodograms(glimpse.values, BINS);
    const edge = (row: number): number => Math.floor((row * all.length) / ROWS_OF_A_GLIMPSE);
    rows = range(ROWS_OF_A_GLIMPSE).map((row) =>
      meanOf(all.slice(edge(row), Math.max(edge(row + 1), edge(row) + 1))),
    );
    cache.set(glimpse, rows);
  }
  return rows;
}

function ofAnalyser(analyser: Block, { latest, glimpses }: ViewProps): Spectra {
  const { length, start, values, fields } = latest;
  const size = Number(analyser.values.size ?? length);
  const spacing = Number(fields.bin_hz ?? 1 / size);
  const first = start - (analyser.input === "reals" ? 0 : Math.floor(length / 2));
  // Those from before a change of the size or the rate have other bins.
  const alike = glimpses.filter((each) => each.length === length && each.fields.bin_hz === fields.bin_hz);
  return {
    rows: alike.map((each) => each.values.map((level) => 10 ** (level / 10))),
    snapshots: alike.length,
    edges: [first * spacing, (first + values.length) * spacing],
    // A block that knows no sample rate takes it as 1.
    isInHertz: spacing !== 1 / size,
  };
}

export function spectraOf(props: ViewProps): Spectra {
  const { latest, glimpses, sampleRate, analyser } = props;
  if (analyser) return ofAnalyser(analyser, props);
  const edge = (sampleRate ?? 1) / 2;
  return {
    rows: glimpses.flatMap(rowsOf),
    snapshots: glimpses.length,
    edges: [latest.items === "reals" ? 0 : -edge, edge],
    isInHertz: sampleRate !== undefined,
  };
}
