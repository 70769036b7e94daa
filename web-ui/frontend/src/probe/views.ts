/** Which views suit which wire. */

import type { Block, State } from "../api/types";
import { type Glimpse, isPhy } from "../state/server";
import { Channel } from "./Channel";
import { Bits, Octets } from "./dumps";
import { Eye } from "./Eye";
import { Spectrum, Waterfall } from "./frequencyViews";
import { Constellation, Histogram, Time } from "./timeViews";
import { analyserOf, carriesPoints, samplesPerSymbol } from "./wires";

export const VIEWS = { Constellation, Spectrum, Waterfall, Time, Eye, Channel, Histogram, Bits, Octets };
export type ViewName = keyof typeof VIEWS;

/** The most telling first. */
export function viewsFor(state: State, block: Block, latest: Glimpse | undefined): [ViewName, ...ViewName[]] {
  if (block.output === "octets") return ["Octets"];
  if (block.output === "bits") return ["Bits"];
  if (block.output === "soft_bits") return ["Histogram", "Time", "Bits"];
  if (analyserOf(state, block)) return ["Spectrum", "Waterfall"];
  if (block.output === "reals") return ["Time", "Spectrum", "Histogram", "Waterfall"];
  const eye: ViewName[] = !isPhy(state) || samplesPerSymbol(state) ? ["Eye"] : [];
  const channel: ViewName[] = Array.isArray(latest?.fields.channel) ? ["Channel"] : [];
  if (carriesPoints(state, block)) return ["Constellation", ...channel, "Time", "Spectrum", "Waterfall"];
  if (channel.length > 0 && block.type.includes("estimator")) {
    return ["Channel", "Constellation", "Time", "Spectrum", "Waterfall", ...eye];
  }
  return ["Spectrum", "Waterfall", "Time", ...eye, "Constellation", ...channel];
}
