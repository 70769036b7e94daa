/** The one frame that every probe of this tab shows, in place of those that pass. */

import { create } from "zustand";
import { request } from "../api/request";
import type { Dropped, Problem, Received, State, Trace } from "../api/types";
import { useServer } from "../state/server";
import { useView } from "../state/view";

export interface LostFrame {
  sweep: number;
  point: number;
  frame: number;
}

interface Following {
  /** Otherwise it is the first frame of a recording that has ended, so that the probes show something. */
  isChosen: boolean;
  row?: Received;
  lostFrame?: LostFrame;
  /** What became of it when it was chosen. */
  firstFate?: Dropped | null;
  id?: number;
  /** Absent while the frame is run, so that an earlier result never stands under a new setting. */
  trace?: Trace;
  problem?: Problem;
}

export const useFollowing = create<Following>(() => ({ isChosen: false }));
let latestAsked = 0;

async function run(wanted?: object): Promise<void> {
  const asked = ++latestAsked;
  const { id } = useFollowing.getState();
  useFollowing.setState({ trace: undefined, problem: undefined });
  const { value: trace, problem } = await (wanted
    ? request<Trace>("POST", "traces", wanted)
    : request<Trace>("GET", `traces/${id}`));
  if (asked === latestAsked) useFollowing.setState({ trace, problem, id: trace?.id ?? id });
}

function wantedBy({ row, lostFrame }: Following): object {
  return lostFrame ? { of: "sweep", ...lostFrame } : { of: "list", number: row?.number };
}

function follow(following: Following): void {
  useFollowing.setState(following, true);
  void run(wantedBy(following));
}

export function followRow(row: Received): void {
  follow({ isChosen: true, row, firstFate: row.dropped });
}

export function followLostFrame(lostFrame: LostFrame): void {
  follow({ isChosen: true, lostFrame });
  useView.setState({ page: "Frames" });
}

export function stopFollowing(): void {
  latestAsked++;
  useFollowing.setState({ isChosen: false }, true);
}

/** The trace of the frame that the user has chosen. */
export function useChosenTrace(): Trace | undefined {
  return useFollowing(({ isChosen, trace }) => (isChosen ? trace : undefined));
}

function signalOf({ document, graph, source }: State): string {
  return JSON.stringify([
    document,
    graph.description,
    source.kind,
    source.kind === "recording" && source.path,
  ]);
}

/** Whether a row of a recording's new list is the frame that `old` was in an earlier one. */
function isSameFrame(old: Received, row: Received): boolean {
  const apart = Math.abs(Number(old.fields.sample) - Number(row.fields.sample));
  return (
    apart <= Math.max(64, Number(old.fields.span ?? 0) / 4) && (old.subframe ?? 0) === (row.subframe ?? 0)
  );
}

export function keepFollowing(): void {
  useServer.subscribe(({ state, frames, isConnected }, old) => {
    if (!state || !old.state) return;
    if (!isConnected && old.isConnected) stopFollowing();
    if (state !== old.state && signalOf(state) !== signalOf(old.state)) stopFollowing();
    const following = useFollowing.getState();
    const { isChosen, row, id } = following;
    const { source, running, text } = state;
    if (isChosen) {
      const isChanged =
        text !== old.state.text || JSON.stringify(source) !== JSON.stringify(old.state.source);
      const isRelisted =
        row && row.seconds !== null && frames !== old.frames && frames[0]?.listing !== row.listing;
      const again = isRelisted && frames.find((each) => isSameFrame(row, each));
      if (again) follow({ isChosen, row: again, firstFate: following.firstFate });
      else if (isChanged) void run(id === undefined ? wantedBy(following) : undefined);
      return;
    }
    const hasEnded = isConnected && source.kind === "recording" && !source.repeat && !running;
    const own = hasEnded ? frames.filter(({ seconds }) => seconds !== null) : [];
    const first = own.find(({ came_out }) => came_out) ?? own[0];
    if (first && first.number !== row?.number) follow({ isChosen: false, row: first });
    else if (!first && row) stopFollowing();
  });
}
