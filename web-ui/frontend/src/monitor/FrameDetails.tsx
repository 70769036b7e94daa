import type { ReactNode } from "react";
import type { Dropped, Received, Trace } from "../api/types";
import { useFollowing } from "../follow/following";
import { fateOf, fixed, frameName, octetsOf } from "../format";
import { HexDump } from "../probe/dumps";
import { Facts } from "../probe/Facts";
import { Errors } from "./Errors";
import { Steps } from "./Steps";

function Title({ name, dropped }: { name: string; dropped: Dropped | null }): ReactNode {
  return (
    <h2 className="title">
      Frame {name} <span className={dropped ? "bad" : "good"}>{fateOf(dropped)}</span>
    </h2>
  );
}

function timeOf({ time, seconds }: Received): Record<string, string> {
  const date = new Date(1000 * time);
  if (seconds === null) return { received: date.toLocaleTimeString() };
  return time === seconds || Number.isNaN(date.getTime()) ? {} : { recorded: date.toISOString() };
}

/** With every digit, which a measurement would not keep. */
function timestampOf({ fields }: Received): Record<string, string> {
  return "timestamp" in fields ? { timestamp: `${fixed(fields.timestamp, 9)} s` } : {};
}

function Listed({ frame }: { frame: Received }): ReactNode {
  const octets = octetsOf(frame.psdu);
  return (
    <>
      <Title name={frameName(frame)} dropped={frame.dropped} />
      {frame.came_out && <HexDump octets={octets} perLine={16} />}
      {octets.length < frame.length && (
        <p className="hint">
          The first {octets.length} of {frame.length} octets.
        </p>
      )}
      <Facts fields={{ ...timeOf(frame), ...frame.fields, ...timestampOf(frame) }} />
    </>
  );
}

function Followed({ trace, row }: { trace: Trace; row?: Received }): ReactNode {
  const { psdu, comparison } = trace;
  const [sent, arrived] = [comparison?.sent, psdu].map((hex) =>
    typeof hex === "string" ? octetsOf(hex) : undefined,
  );
  return (
    <>
      <Title name={frameName(trace)} dropped={trace.dropped} />
      {row && row.seconds !== null && <Facts fields={{ seconds: row.seconds.toFixed(6), ...timeOf(row) }} />}
      {sent && <h3>Sent</h3>}
      {sent && <HexDump label="Sent octets" octets={sent} against={arrived} perLine={16} />}
      {sent && <h3>Arrived{!arrived && ": nothing"}</h3>}
      {arrived && <HexDump octets={arrived} against={sent} perLine={16} />}
      {comparison && <Errors comparison={comparison} />}
      <Steps trace={trace} />
    </>
  );
}

/** The frame that is followed, and until one is chosen the first in the list. */
export function FrameDetails({ otherwise }: { otherwise?: Received }): ReactNode {
  const { isChosen, trace, row } = useFollowing();
  const listed = isChosen ? row : otherwise;
  return (
    <section className="frame-details" aria-label="Frame">
      {isChosen && trace ? <Followed trace={trace} row={row} /> : listed && <Listed frame={listed} />}
      {!isChosen && listed && <p className="hint">Click a row to follow that frame through every block.</p>}
    </section>
  );
}
