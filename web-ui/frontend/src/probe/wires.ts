/** What can be told of a wire from its place in the graph. */

import type { Block, State } from "../api/types";
import { copiesIn, copyOf } from "../graph/copies";
import { MOST_PROBES } from "../state/live";
import { receiverOf, withRole } from "../state/roles";
import { isPhy } from "../state/server";

function consumersOf(state: State, block: Block): Block[] {
  return state.graph.blocks.filter(({ from, within }) => from.includes(block.name) && within !== block.name);
}

/** In Hz: the rate that the wire carries, or else the PHY's for the wires that carry its waveform. */
export function sampleRateOf(state: State, block: Block): number | undefined {
  const { source, graph } = state;
  if (block.sample_rate) return block.sample_rate;
  if (source.kind === "recording" && block.input === null) return source.sample_rate ?? undefined;
  const isAir = ({ name }: Block): boolean => name.startsWith("channel.");
  const isWaveform =
    isAir(block) ||
    block.name === withRole(graph.blocks, "dc")?.name ||
    consumersOf(state, block).some(isAir);
  return isWaveform ? (graph.sample_rate ?? undefined) : undefined;
}

/** The `spectrum` block whose levels the wire carries, if it does. */
export function analyserOf(state: State, block: Block): Block | undefined {
  if (block.type === "spectrum") return block;
  const feeder = state.graph.blocks.find(({ name }) => name === block.from[0]);
  const passesReals = block.input === "reals" && block.output === "reals" && !block.within;
  return feeder && passesReals ? analyserOf(state, feeder) : undefined;
}

/** Whether its samples are the points of a constellation, as opposed to a waveform. */
export function carriesPoints(state: State, block: Block): boolean {
  const isDecider = ({ type }: Block): boolean => /demapper|cck_/.test(type);
  return (
    block.role === "equalizer" ||
    /mapper|tracker|equalizer|pilot_/.test(block.type) ||
    consumersOf(state, block).some(isDecider)
  );
}

/** The receiver's block that turns antennas into streams. */
function separatorOf({ graph }: State): Block | undefined {
  return receiverOf(graph.blocks).find(({ type }) => /^mimo_(?!estimator)/.test(type));
}

function isFedBy(state: State, block: Block, earlier: Block): boolean {
  const feeder = state.graph.blocks.find(({ name }) => name === block.from[0]);
  return feeder !== undefined && (feeder.name === earlier.name || isFedBy(state, feeder, earlier));
}

/** What the lanes of a wire are, as far as its place tells. */
export function laneKindOf(state: State, block: Block): "Antenna" | "Stream" | "Lane" {
  const receiver = receiverOf(state.graph.blocks);
  const [place, separator] = [receiver.indexOf(block), separatorOf(state)];
  if (!separator || place < 0) return "Lane";
  if (place < receiver.indexOf(separator)) return "Antenna";
  return block.output === "samples" ? "Stream" : "Lane";
}

export function isFsk({ graph: { blocks } }: State): boolean {
  return (
    blocks.some(({ type, values }) => /fsk/.test(type) && !values.bypass) && !withRole(blocks, "estimator")
  );
}

/** The wires that tell most: what comes in, the points before the decisions, and the soft bits or the audio. */
export function tellingBlocks(state: State): Block[] {
  // No copy tells of the others, and the first may well be idle.
  const copied = copiesIn(state);
  const blocks = state.graph.blocks.filter((block) => copied.every(({ name }) => !copyOf(name, block.name)));
  const receiver = receiverOf(blocks);
  const analysers = blocks.filter(({ type }) => type === "spectrum");
  if (!isPhy(state) && analysers.length > 0) return analysers.slice(0, MOST_PROBES);
  const channelOutput = blocks.find(({ name, role }) => name.startsWith("channel.") && role === "output");
  // A received frame may have several streams whatever is set, and one of a single stream passes here too.
  const [anywhere, equalizer] = [separatorOf(state), withRole(blocks, "equalizer")];
  // The first equaliser is that of the chosen format, and the separator may be another's.
  const separator = anywhere && (!equalizer || isFedBy(state, anywhere, equalizer)) ? anywhere : undefined;
  const found = [
    withRole(blocks, "dc") ??
      withRole(blocks, "noise") ??
      receiver.findLast(({ type }) => type === "noise") ??
      channelOutput,
    separator
      ? (consumersOf(state, separator).find(({ type }) => type === "evm_meter") ?? separator)
      : receiver.find(({ type }) => /^(?!channel_).*tracker/.test(type)),
    receiver.find(({ output }) => output === "soft_bits") ??
      receiver.findLast(({ output }) => output === "reals"),
  ].filter((block) => block !== undefined);
  return found.length > 0 ? found : receiver.filter(({ output }) => output).slice(-1);
}

/** Of a single-carrier PHY. OFDM has no whole number of them, and no eye. */
export function samplesPerSymbol({ graph }: State): number | undefined {
  const ratio = (graph.sample_rate ?? 0) / (graph.noise_bandwidth ?? 1);
  return ratio >= 2 ? ratio : undefined;
}
