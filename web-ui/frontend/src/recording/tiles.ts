/** The pieces of a recording's spectrogram, which the server works out as they are looked at. */

import { useEffect, useRef, useState } from "react";
import type { Overview, Pair, Problem } from "../api/types";
import { range } from "../probe/signal";

const MOST_COLUMNS_SHOWN = 1500;
const KEPT_TILES = 64;
/** Lets a turn of the wheel come to rest. */
const SETTLE_MS = 80;

export interface Tile {
  /** The samples of each column, and the first of them all. */
  width: number;
  start: number;
  isComplete: boolean;
  /** In hundredths of a dB: one for each column, and each column's bins from the lowest up. */
  powers: Int16Array;
  levels: Int16Array;
}

export interface Tiles {
  /** Those of the view, as far as they have come. */
  shown: Tile[];
  /** Others that stand in for them meanwhile, the coarsest first. */
  behind: Tile[];
  isWhole: boolean;
  problem?: Problem;
}

/** `query` names the file, and must stay the same. `from` and `to` are the samples in view. */
export function useTiles(query: string, { samples, columns, bins }: Overview, [from, to]: Pair): Tiles {
  const [tiles, setTiles] = useState(new Map<string, Tile>());
  const [problem, setProblem] = useState<Problem>();
  const known = useRef(tiles);
  const level = Math.max(0, Math.ceil(Math.log2((to - from) / MOST_COLUMNS_SHOWN)));
  const length = columns * 2 ** level;
  const first = Math.floor(Math.max(0, from) / length);
  const count = Math.ceil(Math.min(samples, to) / length) - first;

  useEffect(() => {
    const leaving = new AbortController();
    async function load(index: number, thorough: boolean): Promise<void> {
      const key = `${level}/${index}`;
      const old = known.current.get(key);
      if (old && (old.isComplete || !thorough)) return;
      const response = await fetch(`/api/recording/tiles/${key}?${query}&thorough=${thorough}`, {
        signal: leaving.signal,
      });
      if (!response.ok) throw new Error(((await response.json()) as Problem).message);
      const numbers = new Int16Array(await response.arrayBuffer());
      const end = 1 + (numbers.length - 1) / (bins + 1);
      const tile: Tile = {
        width: 2 ** level,
        start: index * length,
        isComplete: numbers[0] === 1,
        powers: numbers.subarray(1, end),
        levels: numbers.subarray(end),
      };
      const kept = [...known.current].filter(([other]) => other !== key).slice(1 - KEPT_TILES);
      known.current = new Map([...kept, [key, tile]]);
      setTiles(known.current);
    }
    async function loadAll(): Promise<void> {
      const wanted = range(count).map((index) => first + index);
      // The tiles in view become the newest, so that they are not the ones to be dropped.
      const isInView = ([key]: [string, Tile]): number =>
        Number(wanted.some((index) => key === `${level}/${index}`));
      known.current = new Map([...known.current].sort((a, b) => isInView(a) - isInView(b)));
      await Promise.all(wanted.map((index) => load(index, false)));
      setProblem(undefined);
      for (const index of wanted) await load(index, true);
    }
    const fail = ({ message }: Error): unknown => leaving.signal.aborted || setProblem({ message });
    const timer = setTimeout(() => void loadAll().catch(fail), known.current.size > 0 ? SETTLE_MS : 0);
    return () => {
      clearTimeout(timer);
      leaving.abort();
    };
  }, [query, level, length, first, count, bins]);

  const shown = range(count).flatMap((index) => tiles.get(`${level}/${first + index}`) ?? []);
  const isNear = ({ start, width }: Tile): boolean => start < to && start + columns * width > from;
  const others =
    shown.length < count ? [...tiles.values()].filter((tile) => isNear(tile) && !shown.includes(tile)) : [];
  return {
    shown,
    behind: others.sort((a, b) => b.width - a.width),
    isWhole: shown.length === count && shown.every(({ isComplete }) => isComplete),
    problem,
  };
}
