/** What can be read from tiles. Frequencies are shares of the sample rate, from -0.5 to 0.5. */

import type { Pair } from "../api/types";
import { heatImage } from "../plot/heat";
import type { Tile } from "./tiles";

const WIDEST_RANGE_DB = 70;

function binsOf({ levels, powers }: Tile): number {
  return levels.length / powers.length;
}

export function endOf({ start, width, powers }: Tile): number {
  return start + width * powers.length;
}

/** In dB. */
export function levelAt(tiles: Tile[], sample: number, frequency: number): number | undefined {
  const tile = tiles.find((each) => each.start <= sample && sample < endOf(each));
  if (!tile) return undefined;
  const bins = binsOf(tile);
  const bin = Math.min(bins - 1, Math.max(0, Math.round((frequency + 0.5) * bins)));
  return (tile.levels[Math.floor((sample - tile.start) / tile.width) * bins + bin] ?? NaN) / 100;
}

const extremes = new WeakMap<Tile, Pair>();

/** From the noise to the strongest signal, in steps of 5 dB so that the colours hold still. */
export function colourRange(tiles: Tile[]): Pair {
  const all = tiles.map((tile): Pair => {
    let own = extremes.get(tile);
    if (!own) {
      const sorted = tile.levels.toSorted();
      own = [(sorted[sorted.length >> 3] ?? 0) / 100, (sorted.at(-1) ?? 0) / 100];
      extremes.set(tile, own);
    }
    return own;
  });
  const high = 5 * Math.ceil(Math.max(-200, ...all.map(([, top]) => top)) / 5);
  const low = 5 * Math.floor(Math.min(high, ...all.map(([floor]) => floor)) / 5);
  return high - low < 20 ? [low, low + 20] : [Math.max(low, high - WIDEST_RANGE_DB), high];
}

const images = new WeakMap<Tile, { colours: string; image: OffscreenCanvas }>();

export function imageOf(tile: Tile, colours: Pair): OffscreenCanvas {
  const known = images.get(tile);
  if (known?.colours === colours.join()) return known.image;
  const bins = binsOf(tile);
  const level = (column: number, row: number): number =>
    (tile.levels[(column + 1) * bins - 1 - row] ?? 0) / 100;
  const image = heatImage(tile.powers.length, bins, level, colours);
  images.set(tile, { colours: colours.join(), image });
  return image;
}

/** The middle of the signal in a box, which a hand draws only roughly; the box's own if it holds none. */
export function centreWithin(tiles: Tile[], [from, to]: Pair, [low, high]: Pair): number {
  const bins = tiles[0] ? binsOf(tiles[0]) : 1;
  const first = Math.max(0, Math.ceil((low + 0.5) * bins));
  const powers = new Array<number>(
    Math.max(0, Math.min(bins, Math.floor((high + 0.5) * bins) + 1) - first),
  ).fill(0);
  for (const { start, width, levels, powers: columns } of tiles) {
    columns.forEach((_, column) => {
      if (start + (column + 1) * width <= from || start + column * width >= to) return;
      powers.forEach(
        (sum, bin) => (powers[bin] = sum + 10 ** ((levels[column * bins + first + bin] ?? 0) / 1000)),
      );
    });
  }
  const [floor, peak] = [Math.min(...powers), Math.max(...powers)];
  if (!(peak > 2 * floor)) return (low + high) / 2;
  // Midway between its edges, so that echoes and the data do not pull it aside.
  const edge = floor + Math.max(0.04 * (peak - floor), Math.min(floor, 0.4 * (peak - floor)));
  const isSignal = (power: number): boolean => power > edge;
  return (first + (powers.findIndex(isSignal) + powers.findLastIndex(isSignal)) / 2) / bins - 0.5;
}
