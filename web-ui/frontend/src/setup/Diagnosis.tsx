import { type ReactNode, useEffect, useRef, useState } from "react";
import { request } from "../api/request";
import type { Diagnosis as Answer, Recording, Remedy } from "../api/types";
import { hertz } from "../format";
import { ActionForm } from "../forms/ActionForm";
import { announce, edit, open, type Refusal, setSource } from "../state/commands";
import { useServer } from "../state/server";

/** A recording that still plays gets this long to give its first frame. */
const PATIENCE_SECONDS = 2;
const LIST = new Intl.ListFormat("en-GB");

function inWords({ phy, set, format, sample_rate, swap_iq }: Remedy, recording: Recording): string {
  const changes = [
    phy && `the PHY ${phy}`,
    set?.replace("=", " set to "),
    format && `the format ${format}`,
    sample_rate && `a sample rate of ${hertz(sample_rate)}`,
    // The server swapped the samples as they are read now, which may be swapped already.
    swap_iq && `Swap I and Q switched ${recording.swap_iq ? "off" : "on"}`,
  ];
  return LIST.format(changes.filter((change) => typeof change === "string"));
}

async function apply({ phy, set, format, sample_rate, swap_iq }: Remedy, recording: Recording): Refusal {
  const source = {
    ...recording,
    format: format ?? recording.format,
    sample_rate: sample_rate ?? recording.sample_rate,
    swap_iq: swap_iq !== recording.swap_iq,
  };
  if (phy) return open(phy, { source, set: [] });
  const [, name, value = ""] = /^(.*?)=(.*)$/.exec(set ?? "") ?? [];
  const problem = name ? await edit({ op: "param", name, value }) : undefined;
  return problem ?? setSource(source);
}

function framesIn(count: number): string {
  return count === 1 ? "1 good frame" : `${count} good frames`;
}

function Found({ answer, recording }: { answer: Answer; recording: Recording }): ReactNode {
  const { remedy, alternative, frames, tried } = answer;
  if (frames > 0) return <p>A piece of the recording gives {framesIn(frames)} as it is.</p>;
  if (!remedy)
    return (
      <p>
        No change gave a good frame. {tried.length > 0 && `The server tried ${LIST.format(tried)}. `}
        Look at the spectrum, and check the PHY and the offset.
      </p>
    );
  return (
    <>
      <p>
        With {inWords(remedy, recording)}, the receiver finds {framesIn(remedy.frames)}.
      </p>
      <button onClick={() => announce(apply(remedy, recording))}>Apply the change</button>
      {alternative && (
        <>
          <p>
            It finds as many with {inWords(alternative, recording)}. The samples cannot tell which is true.
          </p>
          <button onClick={() => announce(apply(alternative, recording))}>Apply that instead</button>
        </>
      )}
    </>
  );
}

/** Offers to try the likely reasons why a recording gives no good frame. */
export function Diagnosis({ recording }: { recording: Recording }): ReactNode {
  const [isAsked, setAsked] = useState(false);
  const [answer, setAnswer] = useState<Answer>();
  const isFruitless = useServer(({ state, statuses }) => {
    const [first, last] = [statuses[0], statuses.at(-1)];
    if (!first || !last || last.received > 0) return false;
    return !state?.running || recording.repeat || last.time - first.time >= PATIENCE_SECONDS;
  });

  // It stands below the recording's fields, at the edge of a small window.
  const box = useRef<HTMLDivElement>(null);
  useEffect(() => {
    if (answer) box.current?.scrollIntoView({ block: "nearest" });
  }, [answer]);

  async function diagnose(): Refusal {
    setAsked(true);
    const { value, problem } = await request<Answer>("POST", "diagnose");
    setAnswer(value);
    return problem;
  }

  if (!isFruitless && !isAsked) return null;
  return (
    <div ref={box} className="check" role="group" aria-label="Diagnosis">
      {!answer && (
        <ActionForm action="Find the cause" onSubmit={diagnose}>
          <p>The recording has given no good frame.</p>
        </ActionForm>
      )}
      <div role="status">{answer && <Found answer={answer} recording={recording} />}</div>
    </div>
  );
}
