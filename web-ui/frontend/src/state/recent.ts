/** Counters run on through a swap or a new SNR, so what matters now is their growth. */

import type { Block, Status } from "../api/types";
import { withRole } from "./roles";

/** The counters of a running graph are not read at one instant, so they may differ by this much. */
const SKEW = 1;

export interface Drop {
  block: string;
  reason: string;
  count: number;
}

export interface Recent {
  /** Leaving out those that may still be under way. */
  sent: number;
  detected: number;
  headerGood: number;
  fcsGood: number;
  /** Frames that came back as they were sent; with nothing sent, those with a good FCS. */
  good: number;
  /** Null without frames to judge by. */
  errorRate: number | null;
  /** Where frames were lost, most first. */
  drops: Drop[];
  /** Each block's share of the work. */
  cpu: Map<string, number>;
}

export function sum(numbers: number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}

function cpuShares(before: Status | undefined, now: Status, blocks: Block[]): Map<string, number> {
  const secondsOf = (status?: Status): Map<string, number> =>
    new Map(status?.blocks.map(({ name, seconds }) => [name, seconds]));
  const [old, latest] = [secondsOf(before), secondsOf(now)];
  const work = ({ name }: Block): number => Math.max(0, (latest.get(name) ?? 0) - (old.get(name) ?? 0));
  // Sources, sinks and throttles count their waiting too, and a block's time holds that of the blocks in its chains.
  const working = blocks.filter(({ type, input, output }) => input && output && type !== "throttle");
  const total = sum(working.filter(({ within }) => !within).map(work));
  return new Map(working.map((block) => [block.name, total > 0 ? work(block) / total : 0]));
}

/** Each lost frame once: what a block in the header chain rejects, its host counts again as a bad header. */
export function dropsOf({ funnel }: Status, blocks: Block[]): Drop[] {
  const hostOf = (path: string): string | null | undefined =>
    blocks.find(({ name }) => name === path)?.within;
  return funnel.rejected.map(([block, reason, count]) => {
    const inChain =
      reason === "bad_header" ? funnel.rejected.filter(([stage]) => hostOf(stage) === block) : [];
    return { block, reason, count: Math.max(0, count - sum(inChain.map(([, , number]) => number))) };
  });
}

/** Since the counters began, if there is no `before`. */
export function recentBetween(before: Status | undefined, now: Status, blocks: Block[]): Recent {
  const growth = (count: (status: Status) => number): number =>
    Math.max(0, count(now) - (before ? count(before) : 0));
  const earlier = before ? dropsOf(before, blocks) : [];
  const countOf = ({ block, reason }: Drop): number =>
    earlier.find((old) => old.block === block && old.reason === reason)?.count ?? 0;
  const drops = dropsOf(now, blocks)
    .map((drop) => ({ ...drop, count: drop.count - countOf(drop) }))
    .filter(({ count }) => count > 0);
  const lost = growth((status) => status.lost);
  const received = growth((status) => status.received);
  const sent = lost + received;
  const detected = growth(({ funnel }) => funnel.detected);
  const fcsGood = growth(({ funnel }) => funnel.fcs_good);
  const dropped = sum(drops.map(({ count }) => count));

  // No block counts a frame that it never noticed. Some must be missing even if all that were under way came.
  const missed = Math.min(lost - dropped, sent - detected);
  const wereUnderWay = before ? before.sent - before.received - before.lost : 0;
  const { counted } = now.funnel;
  const detector = counted.includes("detected") && withRole(blocks, "detector");
  if (detector && missed > 0 && sent - detected > wereUnderWay + (before ? SKEW : 0)) {
    drops.push({ block: detector.name, reason: "not_detected", count: missed });
  }

  const [bad, good] = now.sent > 0 ? [lost, received] : [dropped, fcsGood];
  const canTellGood = now.sent > 0 || counted.includes("fcs_good");
  return {
    sent,
    detected,
    headerGood: growth(({ funnel }) => funnel.header_good),
    fcsGood,
    good,
    errorRate: canTellGood && bad + good > 0 ? bad / (bad + good) : null,
    // If all that was sent came through, what was rejected was only noise.
    drops: bad === 0 ? [] : drops.sort((a, b) => b.count - a.count),
    cpu: cpuShares(before, now, blocks),
  };
}
