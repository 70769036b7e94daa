/** What the server has told this tab. */

import { create } from "zustand";
import type { News, Received, Snapshot, State, Status, Sweep, Traffic } from "../api/types";
import { type Recent, recentBetween } from "./recent";

export const RECENT_SECONDS = 3;
export const HISTORY_SECONDS = 60;
const KEPT_GLIMPSES = 24;
const KEPT_FRAMES = 1000;
export const KEPT_RECORDED_FRAMES = 10_000;

export interface Glimpse extends Snapshot {
  /** When it came, on the clock of the status. */
  time: number;
}

interface Server {
  isConnected: boolean;
  /** Outlives a connection, so that the page stays while it reconnects. */
  state?: State;
  revision: number;
  /** Those of the last seconds, oldest first. */
  statuses: Status[];
  recent?: Recent;
  history: { time: number; errorRate: number | null; snr: number | null }[];
  /** Every row of the present list, as they came. */
  frames: Received[];
  sweeps: Sweep[];
  /** For each probed block, oldest first. */
  glimpses: Map<string, Glimpse[]>;
}

export const useServer = create<Server>(() => ({
  isConnected: false,
  revision: 0,
  statuses: [],
  history: [],
  frames: [],
  sweeps: [],
  glimpses: new Map(),
}));

function known(state: State | undefined): State {
  if (!state) throw new Error("nothing may ask for the state before the server has sent it");
  return state;
}

export function currentState(): State {
  return known(useServer.getState().state);
}

export function useSession(): State {
  return known(useServer((server) => server.state));
}

/** Calls `forget` whenever another definition is opened, by this tab or any other. */
export function onOtherDocument(forget: (isSameOrigin: boolean) => void): void {
  useServer.subscribe(({ state }, old) => {
    if (!state || !old.state || state.document === old.state.document) return;
    forget(state.origin.kind === old.state.origin.kind && state.origin.name === old.state.origin.name);
  });
}

export function useStatus(): Status | undefined {
  return useServer((server) => server.statuses.at(-1));
}

export function isPhy(state: State): boolean {
  return state.graph.sample_rate !== null;
}

/** What is being sent, if the panel is sending. */
export function trafficOf(state: State): Traffic | undefined {
  const { source } = state;
  if (!isPhy(state) || source.kind === "recording") return undefined;
  if (source.kind === "simulation") return source;
  return source.transmit ? source.traffic : undefined;
}

/** Whether frames pass a channel whose noise can be set. */
export function isSimulated(state: State): boolean {
  const { source } = state;
  return trafficOf(state) !== undefined && (source.kind !== "radio" || isSimulatedRadio(source.device));
}

export function isSimulatedRadio(args: string): boolean {
  return /(^|,)\s*driver=sim\s*(,|$)/.test(args);
}

/** A state comes both as an answer and on the socket, in either order. */
export function takeState(state: State): void {
  useServer.setState((old) => {
    if (state.revision <= old.revision) return old;
    const isSamePhy =
      state.document === old.state?.document && state.graph.description === old.state.graph.description;
    const isSameSignal = isSamePhy && state.source.kind === old.state?.source.kind;
    return {
      state,
      revision: state.revision,
      ...(!isSameSignal && { history: [], glimpses: new Map() }),
    };
  });
}

function takeStatus(old: Server, status: Status): Partial<Server> {
  if (!old.state) return {};
  const { running, graph } = old.state;
  const earlier = old.statuses.filter(
    ({ epoch, time }) => epoch === status.epoch && time >= status.time - RECENT_SECONDS,
  );
  // A graph that has ended has no recent past, so all of its run counts.
  const recent = recentBetween(running ? earlier[0] : undefined, status, graph.blocks);
  const snr = running && isSimulated(old.state) ? (trafficOf(old.state)?.snr_db ?? null) : null;
  const point = { time: status.time, errorRate: running ? recent.errorRate : null, snr };
  const history = old.history.filter(
    ({ time }) => time >= status.time - HISTORY_SECONDS && time < status.time,
  );
  const isNewList = (old.statuses.at(-1)?.listing ?? status.listing) !== status.listing;
  return {
    statuses: [...earlier, status],
    recent,
    history: [...history, point],
    ...(isNewList && {
      frames: old.frames.filter(({ listing }) => listing >= status.listing),
      glimpses: new Map(),
    }),
  };
}

function takeGlimpse(old: Server, snapshot: Snapshot): Partial<Server> {
  const time = old.statuses.at(-1)?.time ?? 0;
  const earlier = old.glimpses.get(snapshot.block)?.filter(({ items }) => items === snapshot.items) ?? [];
  const kept = [...earlier, { ...snapshot, time }].slice(-KEPT_GLIMPSES);
  return { glimpses: new Map(old.glimpses).set(snapshot.block, kept) };
}

function takeFrames(old: Server, rows: Received[]): Partial<Server> {
  const kept = rows[0]?.seconds === null ? KEPT_FRAMES : KEPT_RECORDED_FRAMES;
  const newest = rows.at(-1)?.listing;
  return { frames: [...old.frames, ...rows].filter(({ listing }) => listing === newest).slice(-kept) };
}

export function takeNews({ state, status, frames, dropped, sweep, deleted_sweep, probe }: News): void {
  if (state) takeState(state);
  if (status) useServer.setState((old) => takeStatus(old, status));
  if (probe) useServer.setState((old) => takeGlimpse(old, probe));
  const rows = frames ?? dropped;
  if (rows) useServer.setState((old) => takeFrames(old, rows));
  if (deleted_sweep)
    useServer.setState((old) => ({ sweeps: old.sweeps.filter(({ id }) => id !== deleted_sweep) }));
  if (sweep) {
    useServer.setState((old) => {
      const all = [...old.sweeps.filter(({ id }) => id !== sweep.id), sweep];
      return { sweeps: all.sort((a, b) => a.id - b.id) };
    });
  }
}
