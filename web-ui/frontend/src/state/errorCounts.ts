/** What `error_counter` blocks have counted. */

import type { Status } from "../api/types";

export const ERROR_COUNTER = "error_counter";

export interface ErrorCounts {
  bits: number;
  bitErrors: number;
  frames: number;
  frameErrors: number;
}

/** Since the graph was built, or else since `before`. */
export function errorCounts(block: string, now: Status | undefined, before?: Status): ErrorCounts {
  const countOf = (event: string, status?: Status): number =>
    status?.blocks.find(({ name }) => name === block)?.events[event] ?? 0;
  const growth = (event: string): number => Math.max(0, countOf(event, now) - countOf(event, before));
  return {
    bits: growth("bits"),
    bitErrors: growth("bit_errors"),
    frames: growth("frames"),
    frameErrors: growth("frame_errors"),
  };
}

/** Of the last seconds. A graph that has ended has no recent past, so all of its run counts. */
export function recentErrorCounts(block: string, statuses: Status[], isRunning: boolean): ErrorCounts {
  return errorCounts(block, statuses.at(-1), isRunning ? statuses[0] : undefined);
}

export function rateText(errors: number, tried: number): string {
  if (tried === 0) return "–";
  return errors === 0 ? "0" : (errors / tried).toExponential(1).replace("e+0", "");
}
