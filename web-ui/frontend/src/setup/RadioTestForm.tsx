import { type ReactNode, useState } from "react";
import { request } from "../api/request";
import type { Radio, RadioTest } from "../api/types";
import { count, fixed, hertz, parseNumber } from "../format";
import { ActionForm } from "../forms/ActionForm";
import { Entry } from "../forms/Entry";
import { command, type Refusal } from "../state/commands";
import { useSession } from "../state/server";

/** The share of clipped samples above which the command line, too, advises less gain. */
const MOST_CLIPPED = 1e-4;

function Result({ test }: { test: RadioTest }): ReactNode {
  const facts = {
    "Sample rate": hertz(test.sample_rate),
    Frequency: hertz(test.frequency),
    Samples: count(test.samples),
    Overflows: test.overflows,
    Level: `${fixed(test.level_dbfs)} dBFS`,
    "DC offset": `${fixed(test.dc_dbfs)} dBFS`,
    Clipped: `${fixed(100 * test.clipped, 3)}%`,
  };
  return (
    <div role="status" aria-label="Result of the radio test">
      <p className={test.pass ? "good" : "bad"}>
        {test.pass ? "Pass: no loss of samples was found." : "Fail: samples were lost. Try a lower rate."}
      </p>
      <dl className="facts">
        {Object.entries(facts).map(([name, value]) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{value}</dd>
          </div>
        ))}
      </dl>
      {!test.overflows_reported && (
        <p className="hint">This driver reports no overflow, so only gaps of 20 ms or more are found.</p>
      )}
      {test.clipped > MOST_CLIPPED && <p className="bad">The converter clips. Lower the gain.</p>}
    </div>
  );
}

/** Listens on the radio, at the PHY's frequency and with the source's gain. */
export function RadioTestForm({ radio }: { radio: Radio }): ReactNode {
  const { running, graph } = useSession();
  const [rate, setRate] = useState("");
  const [test, setTest] = useState<RadioTest>();

  async function run(): Refusal {
    setTest(undefined);
    const sample_rate = rate.trim() === "" ? null : parseNumber(rate.trim());
    if (Number.isNaN(sample_rate)) return { message: `\`${rate}\` is not a number` };
    // It is not started again afterwards: by then it may have been edited, and it may transmit.
    const refusal = running ? await command("stop") : undefined;
    if (refusal) return refusal;
    const { frequency } = graph.values;
    const { value, problem } = await request<RadioTest>("POST", "devices/test", {
      device: radio.device,
      sample_rate,
      frequency: typeof frequency === "number" ? frequency : null,
      gain: radio.gain,
    });
    setTest(value);
    return problem;
  }

  return (
    <div className="check" role="group" aria-label="Radio test">
      <ActionForm action="Test radio" onSubmit={run}>
        <Entry label="Test rate (Hz)" placeholder="the highest" value={rate} onChange={setRate} />
        <p className="hint">The test stops the graph and listens for 3 s. It transmits nothing.</p>
      </ActionForm>
      {test && <Result test={test} />}
    </div>
  );
}
