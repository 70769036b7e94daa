/** The arithmetic behind the views of a probe. Samples are I and Q in turn. */

import FFT from "fft.js";
import type { Pair, Snapshot } from "../api/types";

export function range(length: number): number[] {
  return Array.from({ length }, (_, index) => index);
}

export function pairsOf(values: number[]): Pair[] {
  return range(values.length >> 1).map((index) => [values[2 * index] ?? 0, values[2 * index + 1] ?? 0]);
}

export function decibels(power: number): number {
  return 10 * Math.log10(Math.max(power, 1e-30));
}

/** The power in each bin, lowest frequency first, of Hann windows that overlap by half. */
export function periodograms(values: number[], size: number): number[][] {
  const fft = new FFT(size);
  const taken = Math.min(size, values.length >> 1);
  const window = range(size).map((index) =>
    index < taken ? Math.sin((Math.PI * (index + 0.5)) / taken) ** 2 : 0,
  );
  const gain = window.reduce((total, weight) => total + weight ** 2, 0) || 1;
  const [input, output] = [new Float64Array(2 * size), new Float64Array(2 * size)];
  const rows: number[][] = [];
  for (let start = 0; start === 0 || start + 2 * size <= values.length; start += size) {
    input.forEach((_, index) => (input[index] = (values[start + index] ?? 0) * (window[index >> 1] ?? 0)));
    fft.transform(output, input);
    rows.push(
      window.map((_, index) => {
        const bin = 2 * ((index + size / 2) % size);
        return ((output[bin] ?? 0) ** 2 + (output[bin + 1] ?? 0) ** 2) / gain;
      }),
    );
  }
  return rows;
}

export function meanOf(rows: number[][]): number[] {
  return (rows[0] ?? []).map(
    (_, bin) => rows.reduce((total, row) => total + (row[bin] ?? 0), 0) / rows.length,
  );
}

/** In cycles a sample, from the turn between each sample and the next. */
export function instantFrequency(points: Pair[]): number[] {
  return points.slice(1).map(([i, q], index) => {
    const [oldI, oldQ] = points[index] ?? [0, 0];
    return Math.atan2(q * oldI - i * oldQ, i * oldI + q * oldQ) / (2 * Math.PI);
  });
}

function sinc(x: number): number {
  return x === 0 ? 1 : Math.sin(Math.PI * x) / (Math.PI * x);
}

/** The value between samples, by Lanczos's kernel: straight lines would close an eye of few samples. */
export function interpolate(trace: number[], place: number): number {
  const LOBES = 4;
  let value = 0;
  for (let index = Math.floor(place) - LOBES + 1; index <= Math.floor(place) + LOBES; index++) {
    value += (trace[index] ?? 0) * sinc(place - index) * sinc((place - index) / LOBES);
  }
  return value;
}

/** The middle of each bin from -reach to reach, and the percentage of the values in it. */
export function histogram(values: number[], reach: number, bins: number): [number[], number[]] {
  const shares = new Array<number>(bins).fill(0);
  for (const value of values) {
    const bin = Math.min(bins - 1, Math.max(0, Math.floor(((value / reach + 1) / 2) * bins)));
    shares[bin] = (shares[bin] ?? 0) + 100 / values.length;
  }
  return [shares.map((_, bin) => reach * ((2 * bin + 1) / bins - 1)), shares];
}

/** The glimpses that have this lane, each with that lane's values alone. */
export function onLane<T extends Snapshot>(glimpses: T[], lane: number): T[] {
  return glimpses
    .filter(({ lanes }) => lane < lanes)
    .map((glimpse) => {
      const length = glimpse.values.length / glimpse.lanes;
      return glimpse.lanes > 1
        ? { ...glimpse, values: glimpse.values.slice(lane * length, (lane + 1) * length) }
        : glimpse;
    });
}
