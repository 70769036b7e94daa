import type { Block } from "../api/types";
import type { Glimpse } from "../state/server";

/** What every view of a probe is given. */
export interface ViewProps {
  latest: Glimpse;
  /** Oldest first, and `latest` last. */
  glimpses: Glimpse[];
  /** In Hz, if it is known. */
  sampleRate?: number;
  /** The `spectrum` block that made the values, if they are levels in dB. */
  analyser?: Block;
}
