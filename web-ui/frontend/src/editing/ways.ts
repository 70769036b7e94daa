/** The ways to set a block whose settings exclude each other, such as by `snr_db` or by `ebn0_db`. */

import type { Starters, Way } from "../api/types";

export function settingsOfWay({ key, starters, also }: Way): string[] {
  return [key, ...Object.keys(starters), ...also];
}

/** The settings that only the other ways have. */
export function rivalsOf(way: Way, ways: Way[]): string[] {
  const own = settingsOfWay(way);
  return [...new Set(ways.flatMap(settingsOfWay))].filter((name) => !own.includes(name));
}

/** The way that a value of `key` chooses; `setting` is written as for `--set`. */
export function wayFor(ways: Way[], key: string, setting?: string): Way | undefined {
  const own = ways.filter((way) => way.key === key);
  return own.find(({ starters }) => starters[key] === setting) ?? own[0];
}

/** A starter that is a number is a share of the sample rate. */
export function written(starters: Starters, rate: number): Record<string, string> {
  const settings = Object.entries(starters).map(([name, starter]): [string, string] => [
    name,
    typeof starter === "number" ? String(Number((starter * rate).toPrecision(3))) : starter,
  ]);
  return Object.fromEntries(settings);
}
