import type { Block } from "../api/types";

export type Role =
  "dc" | "detector" | "estimator" | "equalizer" | "decoder" | "demodulator" | "fcs" | "noise";

/** The wired blocks of a PHY's receiver, or all the wired blocks of any other flowgraph. */
export function receiverOf(blocks: Block[]): Block[] {
  const wired = blocks.filter(({ within }) => !within);
  const receiver = wired.filter(({ name }) => name.startsWith("rx."));
  return receiver.length > 0 ? receiver : wired;
}

/** The transmitter, the channel and the header chain have blocks of the same roles, which are not meant. */
export function withRole(blocks: Block[], role: Role): Block | undefined {
  return receiverOf(blocks).find((block) => block.role === role);
}
