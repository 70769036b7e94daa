import { type ReactNode, useState } from "react";
import { type Outcome, request } from "../api/request";
import type { Rerun, Sweep } from "../api/types";
import { ActionForm } from "../forms/ActionForm";
import { Choice } from "../forms/Choice";
import { Entry } from "../forms/Entry";
import { Refused } from "../forms/ProblemText";
import { Warnings } from "../forms/Warnings";
import { announce, type Refusal } from "../state/commands";
import { ask } from "../state/question";
import { useServer } from "../state/server";
import { MetricCurves } from "./MetricCurves";
import { Command, Old } from "./results";
import { SweepCurves } from "./SweepCurves";
import { SweepForm, useIsFormChanged } from "./SweepForm";
import { SweepTables } from "./SweepTables";

const RATES = ["Frames", "Bits"] as const;
const FILES = {
  CSV: "points.csv",
  JSON: "result.json",
  SVG: "curves.svg",
  PNG: "curves.png",
  PDF: "curves.pdf",
};

function Progress({ sweep }: { sweep: Sweep }): ReactNode {
  const done = sweep.points.filter((point) => point.done).length;
  const condition = sweep.running
    ? "Running"
    : done === sweep.points.length
      ? "Done"
      : sweep.failure
        ? "Failed"
        : "Stopped";
  const stop = (): void => announce(request("DELETE", `sweeps/${sweep.id}`).then(({ problem }) => problem));
  return (
    <>
      <span role="status" aria-label="Progress">
        {condition}: {done} of {sweep.points.length} points
      </span>
      {sweep.running && <progress value={done} max={sweep.points.length} />}
      {sweep.running && <button onClick={stop}>Stop the sweep</button>}
    </>
  );
}

async function remove({ id, title }: Sweep): Promise<void> {
  const question = { title: "Delete the sweep?", text: "Its counts will be lost.", action: "Delete" };
  if (await ask({ ...question, names: [`Sweep ${id}: ${title}`] }))
    announce(request("DELETE", `sweeps/${id}?delete=true`).then(({ problem }) => problem));
}

/** What it is of, and whether it gives the same counts again. */
function Origin({ sweep }: { sweep: Sweep }): ReactNode {
  const [isBusy, setBusy] = useState(false);
  const [{ value: rerun, problem }, setOutcome] = useState<Partial<Outcome<Rerun>>>({});
  async function runAgain(): Promise<void> {
    setBusy(true);
    setOutcome(await request<Rerun>("POST", `sweeps/${sweep.id}/rerun`));
    setBusy(false);
  }
  return (
    <>
      <div className="row">
        <b className="result-title" aria-label="Swept">
          {sweep.title}
        </b>
        <span className="spacer" />
        {!sweep.running && (
          <>
            <button
              className="small"
              aria-busy={isBusy}
              title="Runs it again from what its result holds, and compares the counts"
              onClick={() => isBusy || void runAgain()}
            >
              Check by running again
            </button>
            <button className="small" onClick={() => void remove(sweep)}>
              Delete
            </button>
          </>
        )}
      </div>
      <Refused problem={problem} />
      {rerun && (
        <p role="status" aria-label="Second run" className={rerun.agrees ? "good" : "bad"}>
          Run again, {[rerun.verdict, ...rerun.differences, ...rerun.notes].join("; ")}.
        </p>
      )}
    </>
  );
}

/** Of the command line or of Python. */
function OpenResult({ onOpened }: { onOpened: () => void }): ReactNode {
  const [path, setPath] = useState("");
  async function open(): Refusal {
    const { problem } = await request<Sweep>("POST", "sweeps/open", { path });
    if (!problem) onOpened();
    return problem;
  }
  return (
    <details>
      <summary>A result from a file</summary>
      <ActionForm action="Show the result" className="across" onSubmit={open}>
        <Entry
          label="Result file"
          className="longest"
          placeholder="result.json"
          required
          value={path}
          onChange={setPath}
        />
      </ActionForm>
    </details>
  );
}

export function SweepPage(): ReactNode {
  const sweeps = useServer((server) => server.sweeps);
  const [chosen, setChosen] = useState<number>();
  const [rate, setRate] = useState<(typeof RATES)[number]>("Frames");
  const sweep = sweeps.find(({ id }) => id === chosen) ?? sweeps.at(-1);
  const [drawn, setDrawn] = useState<string>();
  const isOfEpisodes = !!sweep?.job.episodes;
  // The error rates of frames come first, and have a plot of their own.
  const charts = sweep?.charts.slice(isOfEpisodes ? 0 : RATES.length) ?? [];
  const chart = charts.find(({ name }) => name === drawn) ?? (isOfEpisodes ? charts[0] : undefined);
  const isFormChanged = useIsFormChanged(sweep?.id);
  return (
    <div className="page">
      <SweepForm onStarted={() => setChosen(undefined)} />
      <OpenResult onOpened={() => setChosen(undefined)} />
      {sweep ? (
        <>
          <div className="row">
            <select
              aria-label="Sweep shown"
              value={sweep.id}
              onChange={({ target }) => setChosen(Number(target.value))}
            >
              {sweeps.map(({ id, job, axis_label, old }) => (
                <option key={id} value={id}>
                  Sweep {id}: {job.phy}, {axis_label}
                  {old && " (old)"}
                </option>
              ))}
            </select>
            {charts.length > 0 && (
              <select
                aria-label="Plot of"
                value={chart?.name ?? ""}
                onChange={({ target }) => setDrawn(target.value)}
              >
                {!isOfEpisodes && <option value="">errors</option>}
                {charts.map(({ name }) => (
                  <option key={name}>{name}</option>
                ))}
              </select>
            )}
            {!chart && <Choice label="Errors of" options={RATES} value={rate} onChange={setRate} />}
            <Progress sweep={sweep} />
            <span className="spacer" />
            {Object.entries(FILES).map(([name, file]) => (
              <a key={name} className="button" href={`/api/sweeps/${sweep.id}/${file}`} download>
                {name}
              </a>
            ))}
          </div>
          <Origin key={sweep.id} sweep={sweep} />
          <Old why={sweep.old ?? (isFormChanged ? "the settings above have changed" : undefined)} />
          <Refused problem={sweep.failure ?? undefined} />
          <Warnings label="Warnings of the sweep" warnings={sweep.warnings} />
          <div className="sweep-result">
            {chart ? (
              <MetricCurves sweep={sweep} chart={chart} />
            ) : (
              <SweepCurves sweep={sweep} rate={rate === "Frames" ? "per" : "ber"} />
            )}
            <SweepTables sweep={sweep} />
          </div>
          <Command command={sweep.command}>
            Bands are 95% intervals{!chart && "; a dashed line leads to the points without errors"}.{" "}
            {isOfEpisodes
              ? "A program made this result:"
              : "In the server's folder, this gives the same counts:"}
          </Command>
        </>
      ) : (
        <p className="empty">
          A sweep measures the error rate of the graph as it is now, through the simulated channel that is set
          on the left, and draws a curve for each variant.
        </p>
      )}
    </div>
  );
}
