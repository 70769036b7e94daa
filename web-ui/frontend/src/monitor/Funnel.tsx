import type { ReactNode } from "react";
import type { Status } from "../api/types";
import { count, percent, words } from "../format";
import { reveal } from "../graph/drawing";
import type { Recent } from "../state/recent";
import { RECENT_SECONDS, useServer, useSession, useStatus } from "../state/server";

const MOST_DROPS = 2;
/** A step may be this many frames behind only because they are under way. */
const UNDER_WAY = 3;

type Step = [name: string, total: number, recent: number];

/** A stage that no block counts is left out: its zero would read as the loss of every frame. */
function stepsOf({ sent, received, funnel }: Status, recent: Recent): Step[] {
  const { counted } = funnel;
  const steps: (Step | false)[] = [
    sent > 0 && ["Sent", sent, recent.sent],
    counted.includes("detected") && ["Detected", funnel.detected, recent.detected],
    counted.includes("header_good") && ["Header good", funnel.header_good, recent.headerGood],
    counted.includes("fcs_good")
      ? ["FCS good", funnel.fcs_good, recent.fcsGood]
      : sent > 0 && ["Received", received, recent.good],
  ];
  return steps.filter((step) => step !== false);
}

/** Each step's share of the first. Frames that are only under way must not look like losses. */
function sharesOf(counts: number[], { errorRate, good }: Recent, slack: number): number[] | undefined {
  const first = counts[0] || Math.max(0, ...counts);
  if (first === 0) return undefined;
  let reached = first;
  return counts.map((number, step) => {
    if (errorRate === 0 && good > 0) return 1;
    const isLast = step === counts.length - 1;
    if (isLast && errorRate !== null) return Math.min(reached / first, 1 - errorRate);
    if (number === 0 || reached - number > slack) reached = number;
    return reached / first;
  });
}

function Verdict({ recent, hint }: { recent: Recent; hint: string | null }): ReactNode {
  if (recent.drops.length === 0) {
    const isGood = recent.good > 0 && !recent.errorRate;
    const otherwise = recent.errorRate ? "Frames are being lost." : (hint ?? "No frames.");
    return <p className={isGood ? "good" : "muted"}>{isGood ? "No frame is lost." : otherwise}</p>;
  }
  return (
    <>
      {recent.drops.slice(0, MOST_DROPS).map(({ block, reason, count }) => (
        <p key={block + reason}>
          <b className="bad">{count} lost</b> at{" "}
          <button className="link" onClick={() => reveal(block)}>
            {block}
          </button>
          : {words(reason)}
        </p>
      ))}
      {hint && <p className="hint">{hint}</p>}
    </>
  );
}

/** How far frames get, and where the rest are lost. */
export function Funnel(): ReactNode {
  const { running } = useSession();
  const status = useStatus();
  const recent = useServer((server) => server.recent);
  if (!status || !recent) return <section className="funnel" />;
  const { funnel } = status;
  const shown = stepsOf(status, recent);
  const shares = sharesOf(
    shown.map(([, , number]) => number),
    recent,
    running ? UNDER_WAY : 0,
  );
  return (
    <section className="funnel" aria-label="Funnel">
      <table>
        <thead>
          <tr>
            <th>
              <h2>Funnel</h2>
            </th>
            <th colSpan={2}>{running ? `last ${RECENT_SECONDS} s` : "whole run"}</th>
            <th>total</th>
          </tr>
        </thead>
        <tbody>
          {shown.map(([name, total], step) => (
            <tr key={name}>
              <th scope="row">{name}</th>
              <td className="bar">
                <div className={shares ? "track" : ""}>
                  <div style={{ width: `${100 * (shares?.[step] ?? 0)}%` }} />
                </div>
              </td>
              <td className="share">{shares ? percent(shares[step] ?? 0) : "–"}</td>
              <td className="total">{count(total)}</td>
            </tr>
          ))}
        </tbody>
      </table>
      <div className="verdict" role="group" aria-label="Losses">
        <Verdict recent={recent} hint={status.hint} />
        {funnel.overflows > 0 && <p className="bad">The radio dropped samples {funnel.overflows} times.</p>}
      </div>
    </section>
  );
}
