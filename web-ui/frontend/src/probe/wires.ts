/** What can be told of a wire from its place in the graph. */

import type { Block, State } from "../api/types";
import { isPhy } from "../state/server";

function consumersOf(state: State, block: Block): Block[] {
  return state.graph.blocks.filter(({ from, within }) => from.includes(block.name) && within !== block.name);
}

/** In Hz, for the wires that carry the waveform; further in, blocks may have changed the rate. */
export function sampleRateOf(state: State, block: Block): number | undefined {
  const { source, graph } = state;
  if (source.kind === "recording" && block.input === null) return source.sample_rate ?? undefined;
  const isAir = ({ name }: Block): boolean => name.startsWith("channel.");
  const isWaveform = isAir(block) || block.name === "rx.dc" || consumersOf(state, block).some(isAir);
  return isWaveform ? (graph.sample_rate ?? undefined) : undefined;
}

/** Whether its samples are the points of a constellation, as opposed to a waveform. */
export function carriesPoints(state: State, block: Block): boolean {
  const isDecider = ({ type }: Block): boolean => /demapper|cck_/.test(type);
  return /mapper|tracker|equalizer|pilot_/.test(block.type) || consumersOf(state, block).some(isDecider);
}

export function isFsk(state: State): boolean {
  return (
    state.graph.blocks.some(({ type, values }) => /fsk/.test(type) && !values.bypass) && !estimatorOf(state)
  );
}

function estimatorOf(state: State): Block | undefined {
  return state.graph.blocks.find(({ name }) => name === "rx.estimator");
}

/** The wires that tell most: what comes in, the points before the decisions, and the soft bits. */
export function tellingBlocks(state: State): Block[] {
  const { blocks } = state.graph;
  const receiver = blocks.filter(({ name, within }) => !within && (!isPhy(state) || name.startsWith("rx.")));
  const soft = receiver.find(({ output }) => output === "soft_bits");
  const found = [
    receiver.find(({ type }) => type === "dc_remover") ?? receiver.findLast(({ type }) => type === "noise"),
    receiver.find(({ type }) => /tracker/.test(type)),
    soft,
  ].filter((block) => block !== undefined);
  return found.length > 0 ? found : receiver.filter(({ output }) => output).slice(-1);
}

/** Of a single-carrier PHY. OFDM has no whole number of them, and no eye. */
export function samplesPerSymbol({ graph }: State): number | undefined {
  const ratio = (graph.sample_rate ?? 0) / (graph.noise_bandwidth ?? 1);
  return ratio >= 2 ? ratio : undefined;
}
