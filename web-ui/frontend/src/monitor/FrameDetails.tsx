import type { ReactNode } from "react";
import type { Received } from "../api/types";
import { octetsOf } from "../format";
import { HexDump } from "../probe/dumps";
import { Facts } from "../probe/Facts";

export function FrameDetails({ frame }: { frame: Received }): ReactNode {
  const octets = octetsOf(frame.psdu);
  const received = new Date(1000 * frame.time).toLocaleTimeString();
  return (
    <section className="frame-details" aria-label="Frame">
      <h2 className="title">
        Frame {frame.number}{" "}
        <span className={frame.fcs_ok ? "good" : "bad"}>FCS {frame.fcs_ok ? "good" : "bad"}</span>
      </h2>
      <HexDump octets={octets} perLine={16} />
      {octets.length < frame.length && (
        <p className="hint">
          The first {octets.length} of {frame.length} octets.
        </p>
      )}
      <Facts fields={{ received, ...frame.fields }} />
    </section>
  );
}
