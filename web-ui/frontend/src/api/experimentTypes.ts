/** The results of sweeps, transmitter tests, scans and diagnoses. */

import type { components } from "./schemas";

type Pair = [number, number];
type Problem = components["schemas"]["Problem"];

export interface Finding {
  phy: string;
  settings: string[];
  offset_hz: number;
  lane: number | null;
  frames: number;
}

export interface Scanned {
  findings: Finding[];
  /** Their headers decode, but no FCS holds. */
  suspects: Finding[];
  undecoded: number;
  spots: { sample: number; span: number; offset_hz: number; width_hz: number; finding: number | null }[];
}

/** A change, written as on the command line, with which a recording gave good frames. */
export interface Remedy {
  change: string;
  frames: number;
}

export interface SweepPoint {
  variant: string;
  level: number;
  sent: number;
  received: number;
  per: number;
  per_interval: Pair;
  ber: number;
  ber_interval: Pair;
  /** The first frames that were lost. */
  failed: number[];
  done: boolean;
}

export interface Crossing {
  per: number;
  level: number | null;
  interval: Pair | null;
  difference: number | null;
}

export interface Sweep {
  id: number;
  running: boolean;
  failure: Problem | null;
  axis: string;
  command: string;
  warnings: string[];
  points: SweepPoint[];
  summaries: { variant: string; crossings: Crossing[] }[];
}

export type Verdict = "pass" | "fail" | "not_measurable";
export type EvmMethod = "receiver" | "standard";

export interface TransmitterTest {
  name: string;
  lane?: number;
  mode: string | null;
  value: number | null;
  limit: number | null;
  margin: number | null;
  unit: string;
  result: Verdict;
  note: string;
}

export interface Measured {
  result: {
    verdict: Verdict;
    evm_method: EvmMethod;
    frames: number;
    papr_db: number | null;
    tests: TransmitterTest[];
  };
  spectrum: { hz: number[]; db: number[]; mask_db: number[]; resolution: number };
  constellation: Pair[];
}
