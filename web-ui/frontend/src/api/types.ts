/** Short names for what the server takes and gives. */

import type { components, Json } from "./schemas";

type Schemas = components["schemas"];

/** A request may leave out a field that can be null, but an answer always has it. */
type Whole<T> = Json extends T
  ? T
  : T extends unknown[]
    ? { [Index in keyof T]: Whole<T[Index]> }
    : T extends object
      ? { [Key in keyof T as null extends T[Key] ? Key : never]-?: Whole<T[Key]> } & {
          [Key in keyof T as null extends T[Key] ? never : Key]: Whole<T[Key]>;
        }
      : T;
export type Answer<Name extends keyof Schemas> = Whole<Schemas[Name]>;

export type Value = Json;
export type Pair = [number, number];
export type Items = Schemas["PortType"];
export const ITEMS = ["octets", "bits", "soft_bits", "samples", "reals"] as const satisfies Items[];

export type Problem = Schemas["Problem"];
export type Edit = Schemas["Edit"];
export type Source = Schemas["Source"];
export type Traffic = Schemas["Simulation"];
export type Recording = Extract<Source, { kind: "recording" }>;
export type Radio = Extract<Source, { kind: "radio" }>;
/** The server fills in what is left out. */
export type SourceRequest = Partial<Source> & Pick<Source, "kind">;
export type Starters = Record<string, Schemas["Starter"]>;

export type ActiveGraph = Answer<"ActiveGraph">;
export type BitErrors = Answer<"BitErrors">;
export type Block = Answer<"BlockOutline">;
export type BlockReport = Answer<"BlockReport">;
export type BlockType = Answer<"BlockType">;
export type Chart = Answer<"Chart">;
export type Comparison = Answer<"Comparison">;
export type DeclaredFields = Answer<"FieldUse">;
export type Crossing = Answer<"Crossing">;
export type Device = Answer<"RadioInfo">;
export type Diagnosis = Answer<"Diagnosis">;
export type Draft = Answer<"DraftSummary">;
export type Dropped = Answer<"Dropped">;
export type Evm = Answer<"Evm">;
export type EvmMethod = Schemas["EvmMethod"];
export type Files = Answer<"Files">;
export type Finding = Answer<"Found">;
export type Fit = Answer<"Fit">;
export type FrameField = Answer<"Field">;
export type Measured = Answer<"Measured">;
export type Origin = Answer<"Origin">;
export type Outline = Answer<"Outline">;
export type Overview = Answer<"Overview">;
export type Param = Answer<"Param">;
export type PartSketch = Answer<"PartSketch">;
export type RadioTest = Answer<"RadioTest">;
export type Received = Answer<"Received">;
export type Remedy = Answer<"Remedy">;
export type Rerun = Answer<"Rerun">;
export type Scanned = Answer<"Scanned">;
export type Scanning = Answer<"Scanning">;
export type Snapshot = Answer<"Snapshot">;
export type Sourced = Answer<"Sourced">;
export type State = Answer<"State">;
export type Status = Answer<"Status">;
export type Sweep = Answer<"SweepState">;
export type SweepPoint = Answer<"Point">;
export type Trace = Answer<"Trace">;
export type Way = Answer<"Way">;
export type Verdict = Schemas["Verdict"];

/** A message of the WebSocket has one of these keys. */
export interface News {
  state?: State;
  status?: Status;
  frames?: Received[];
  dropped?: Received[];
  sweep?: Sweep;
  deleted_sweep?: number;
  probe?: Snapshot;
}
