import { type ReactNode, useState } from "react";
import type { Received } from "../api/types";
import { fateOf, octetsOf, printable } from "../format";
import { ActionForm } from "../forms/ActionForm";
import { Choice } from "../forms/Choice";
import { send } from "../state/commands";
import { useServer } from "../state/server";

const ENCODINGS = ["text", "hex"] as const;

interface Sent {
  /** Tells the frame from those of other tabs. */
  ticket: number;
  /** Of the payload, without the FCS. */
  octets: number;
}

function Fate({ frame, octets }: { frame: Received; octets: number }): ReactNode {
  if (!frame.came_out) return <span className="bad">Sent, and {fateOf(frame.dropped)}</span>;
  return (
    <>
      <span className={frame.fcs_ok ? "good" : "bad"}>{frame.fcs_ok ? "Received" : "Bad FCS"}</span>{" "}
      <code>{printable(octetsOf(frame.psdu).slice(0, octets))}</code>
    </>
  );
}

/** Says what became of a payload. */
function Arrival({ ticket, octets }: Sent): ReactNode {
  // It is kept here, since the list of frames moves on.
  const [frame, setFrame] = useState<Received>();
  const found = useServer(({ frames }) => {
    const own = frames.filter((row) => row.ticket === ticket);
    return own.find(({ came_out }) => came_out) ?? own[0];
  });
  if (found && found !== frame) setFrame(found);
  return (
    <p className="arrival" role="status" aria-label="Arrival">
      {frame ? <Fate frame={frame} octets={octets} /> : "Sent, and not received so far."}
    </p>
  );
}

function octetsIn(encoding: (typeof ENCODINGS)[number], payload: string): number {
  if (encoding === "text") return new TextEncoder().encode(payload).length;
  return payload.replace(/0x|[^\da-f]/gi, "").length / 2;
}

export function SendForm(): ReactNode {
  const [payload, setPayload] = useState("");
  const [encoding, setEncoding] = useState<(typeof ENCODINGS)[number]>("text");
  const [sent, setSent] = useState<Sent>();
  return (
    <section aria-label="Send a payload">
      <ActionForm
        action="Send"
        beside={<Choice label="Encoding" options={ENCODINGS} value={encoding} onChange={setEncoding} />}
        onSubmit={async () => {
          const ticket = Math.floor(Math.random() * Number.MAX_SAFE_INTEGER);
          const problem = await send(encoding, payload, ticket);
          setSent(problem ? undefined : { ticket, octets: octetsIn(encoding, payload) });
          return problem;
        }}
      >
        <input
          type="text"
          aria-label="Payload"
          placeholder="Type a payload to send"
          spellCheck={false}
          value={payload}
          onChange={(event) => setPayload(event.target.value)}
        />
      </ActionForm>
      {sent && <Arrival key={sent.ticket} {...sent} />}
    </section>
  );
}
