import type { ReactNode } from "react";
import type { Snapshot, Trace } from "../api/types";

/** Downloads all that a block gave out for a followed frame. */
export function WireFiles({ trace, snapshot }: { trace: Trace; snapshot: Snapshot }): ReactNode {
  const { block, items, lanes } = snapshot;
  const kinds = items === "samples" && lanes === 1 ? ["npy", "csv", "cf32"] : ["npy", "csv"];
  return kinds.map((kind) => (
    <a
      key={kind}
      className="button small"
      title="Download the whole frame on this wire"
      href={`/api/traces/${trace.id}/${encodeURIComponent(block)}/${kind}`}
      download
    >
      .{kind}
    </a>
  ));
}
