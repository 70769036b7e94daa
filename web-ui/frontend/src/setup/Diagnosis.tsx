import { type ReactNode, useState } from "react";
import { announce, edit, open, type Refusal, setSource } from "../api/commands";
import { request } from "../api/request";
import type { Recording, Remedy } from "../api/types";
import { parseNumber } from "../format";
import { ActionForm } from "../forms/ActionForm";
import { useServer } from "../state/server";

/** A recording that still plays gets this long to give its first frame. */
const PATIENCE_SECONDS = 2;

type Step = () => Refusal;

function stepFor(change: string, recording: Recording): Step | undefined {
  const [, option, value = ""] = /^(--\S+|the PHY) ?(.*)$/.exec(change) ?? [];
  const set = (settings: Partial<Recording>): Refusal => setSource({ ...settings, kind: "recording" });
  switch (option) {
    case "--swap-iq":
      // The server swapped the samples as they are read now, which may be swapped already.
      return () => set({ swap_iq: !recording.swap_iq });
    case "--format":
      return () => set({ format: value });
    case "--sample-rate":
      return () => set({ sample_rate: parseNumber(value) });
    case "--set": {
      const [name = "", ...rest] = value.split("=");
      return () => edit({ op: "param", name, value: rest.join("=") });
    }
    case "the PHY":
      return () => open(value);
  }
}

async function takeSteps(steps: Step[]): Refusal {
  for (const step of steps) {
    const problem = await step();
    if (problem) return problem;
  }
}

function Found({ remedy, recording }: { remedy: Remedy; recording: Recording }): ReactNode {
  const { change, frames } = remedy;
  const steps = change.split(" with ").map((each) => stepFor(each, recording));
  const isUnswapping = change === "--swap-iq" && recording.swap_iq;
  return (
    <>
      <p>
        {isUnswapping ? "Without" : "With"} <code>{change}</code>, the receiver finds{" "}
        {frames === 1 ? "1 good frame" : `${frames} good frames`}.
      </p>
      {steps.every((step) => step !== undefined) && (
        <button onClick={() => announce(takeSteps(steps))}>Apply the change</button>
      )}
    </>
  );
}

/** Offers to try the likely reasons why a recording gives no good frame. */
export function Diagnosis({ recording }: { recording: Recording }): ReactNode {
  const [isAsked, setAsked] = useState(false);
  const [answer, setAnswer] = useState<{ remedy: Remedy | null }>();
  const isFruitless = useServer(({ state, statuses }) => {
    const [first, last] = [statuses[0], statuses.at(-1)];
    if (!first || !last || last.received > 0) return false;
    return !state?.running || recording.repeat || last.time - first.time >= PATIENCE_SECONDS;
  });

  async function diagnose(): Refusal {
    setAsked(true);
    const { value, problem } = await request<{ remedy: Remedy | null }>("POST", "diagnose");
    setAnswer(value);
    return problem;
  }

  if (!isFruitless && !isAsked) return null;
  return (
    <div className="check" role="group" aria-label="Diagnosis">
      {!answer && (
        <ActionForm action="Find the cause" onSubmit={diagnose}>
          <p>The recording has given no good frame.</p>
        </ActionForm>
      )}
      <div role="status">
        {answer?.remedy && <Found remedy={answer.remedy} recording={recording} />}
        {answer?.remedy === null && (
          <p>
            No change gave a good frame. The server tried swapped I and Q, and the likely formats, sample
            rates and settings. Look at the spectrum, and check the PHY and the offset.
          </p>
        )}
      </div>
    </div>
  );
}
