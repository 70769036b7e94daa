import { type ReactNode, useState } from "react";
import { announce } from "../api/commands";
import { request } from "../api/request";
import type { Sweep } from "../api/types";
import { Choice } from "../forms/Choice";
import { Refused } from "../forms/ProblemText";
import { Warnings } from "../forms/Warnings";
import { useServer } from "../state/server";
import { SweepCurves } from "./SweepCurves";
import { SweepForm } from "./SweepForm";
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

export function SweepPage(): ReactNode {
  const sweeps = useServer((server) => server.sweeps);
  const [chosen, setChosen] = useState<number>();
  const [rate, setRate] = useState<(typeof RATES)[number]>("Frames");
  const sweep = sweeps.find(({ id }) => id === chosen) ?? sweeps.at(-1);
  return (
    <div className="page">
      <SweepForm onStarted={() => setChosen(undefined)} />
      {sweep ? (
        <>
          <div className="row">
            <select
              aria-label="Sweep shown"
              value={sweep.id}
              onChange={({ target }) => setChosen(Number(target.value))}
            >
              {sweeps.map(({ id, command }) => (
                <option key={id} value={id}>
                  Sweep {id}: {command.split(" ")[2]}
                </option>
              ))}
            </select>
            <Choice label="Errors of" options={RATES} value={rate} onChange={setRate} />
            <Progress sweep={sweep} />
            <span className="spacer" />
            {Object.entries(FILES).map(([name, file]) => (
              <a key={name} className="button" href={`/api/sweeps/${sweep.id}/${file}`} download>
                {name}
              </a>
            ))}
          </div>
          <Refused problem={sweep.failure ?? undefined} />
          <Warnings label="Warnings of the sweep" warnings={sweep.warnings} />
          <div className="sweep-result">
            <SweepCurves sweep={sweep} rate={rate === "Frames" ? "per" : "ber"} />
            <SweepTables sweep={sweep} />
          </div>
          <p className="hint">
            Bands are 95% intervals; a dashed line leads to the points without errors. Once the definition is
            saved, this gives the same counts:
          </p>
          <code className="command">{sweep.command}</code>
        </>
      ) : (
        <p className="empty">
          A sweep measures the error rate of the graph as it is now, through the channel that is set on the
          left, and draws a curve for each variant.
        </p>
      )}
    </div>
  );
}
