import { type ReactNode, useState } from "react";
import { send } from "../api/commands";
import type { Received } from "../api/types";
import { octetsOf, printable } from "../format";
import { ActionForm } from "../forms/ActionForm";
import { Choice } from "../forms/Choice";
import { useServer } from "../state/server";

const ENCODINGS = ["text", "hex"] as const;

/** Says what became of the payload that was sent after frame `after`. */
function Arrival({ after }: { after: number }): ReactNode {
  // It is kept here, since the list of frames moves on.
  const [frame, setFrame] = useState<Received>();
  const found = useServer(({ frames }) =>
    frames.findLast(({ typed, number, came_out }) => typed && came_out && number > after),
  );
  if (found && found !== frame) setFrame(found);
  return (
    <p className="arrival" role="status" aria-label="Arrival">
      {frame ? (
        <>
          <span className={frame.fcs_ok ? "good" : "bad"}>{frame.fcs_ok ? "Received" : "Bad FCS"}</span>{" "}
          <code>{printable(octetsOf(frame.psdu))}</code>
        </>
      ) : (
        "Sent, and not received so far."
      )}
    </p>
  );
}

export function SendForm(): ReactNode {
  const [payload, setPayload] = useState("");
  const [encoding, setEncoding] = useState<(typeof ENCODINGS)[number]>("text");
  const [after, setAfter] = useState<number>();
  return (
    <section aria-label="Send a payload">
      <ActionForm
        action="Send"
        beside={<Choice label="Encoding" options={ENCODINGS} value={encoding} onChange={setEncoding} />}
        onSubmit={async () => {
          const latest = Math.max(0, ...useServer.getState().frames.map(({ number }) => number));
          const problem = await send(encoding, payload);
          setAfter(problem ? undefined : latest);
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
      {after !== undefined && <Arrival key={after} after={after} />}
    </section>
  );
}
