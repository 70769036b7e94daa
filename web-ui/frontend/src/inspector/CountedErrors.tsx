import { type ReactNode, useEffect, useState } from "react";
import { count } from "../format";
import type { Line } from "../plot/options";
import { Plot } from "../plot/Plot";
import { type ErrorCounts, errorCounts, rateText, recentErrorCounts } from "../state/errorCounts";
import { HISTORY_SECONDS, RECENT_SECONDS, useServer, useSession } from "../state/server";

const LINES: Line[] = [
  { colour: "bad", name: "BER" },
  { colour: "accent", name: "FER", look: "dashed" },
];

type Moment = ErrorCounts & { time: number };

function useHistory(block: string): Moment[] {
  const [history, setHistory] = useState<Moment[]>([]);
  useEffect(
    () =>
      useServer.subscribe(({ statuses, state }, old) => {
        const time = statuses.at(-1)?.time;
        if (time === undefined || statuses === old.statuses) return;
        const moment = { time, ...recentErrorCounts(block, statuses, state?.running ?? false) };
        const isShown = (each: Moment): boolean => each.time >= time - HISTORY_SECONDS && each.time < time;
        setHistory((earlier) => [...earlier.filter(isShown), moment]);
      }),
    [block],
  );
  return history;
}

/** The error rates of an `error_counter` block, as figures and over the last minute. */
export function CountedErrors({ block }: { block: string }): ReactNode {
  const { running } = useSession();
  const statuses = useServer((server) => server.statuses);
  const history = useHistory(block);
  const [recent, all] = [recentErrorCounts(block, statuses, running), errorCounts(block, statuses.at(-1))];
  const now = history.at(-1)?.time ?? 0;
  // A logarithmic axis has no place for a rate of 0.
  const bitRates = history.map(({ bitErrors, bits }) => (bitErrors && bits ? bitErrors / bits : null));
  const frameRates = history.map(({ frameErrors: errors, frames }) =>
    errors && frames ? errors / frames : null,
  );
  const lowest = Math.min(1e-4, ...[...bitRates, ...frameRates].map((rate) => rate ?? 1));
  const rows = [
    ["BER", "bad", "bitErrors", "bits"],
    ["FER", "accent", "frameErrors", "frames"],
  ] as const;
  return (
    <section className="counted-errors" aria-label={`Errors at ${block}`}>
      <div>
        <h2>
          Counted by <code>{block}</code>
        </h2>
        <table>
          <thead>
            <tr>
              <td />
              <th>{running ? `Last ${RECENT_SECONDS} s` : "Whole run"}</th>
              <th title="Since the graph was last rebuilt, through every change of a parameter">
                Errors in all
              </th>
            </tr>
          </thead>
          <tbody>
            {rows.map(([name, colour, errors, tried]) => (
              <tr key={name}>
                <th style={{ color: `var(--${colour})` }}>{name}</th>
                <td>{rateText(recent[errors], recent[tried])}</td>
                <td>
                  {count(all[errors])} of {count(all[tried])} {tried}
                </td>
              </tr>
            ))}
          </tbody>
        </table>
      </div>
      <Plot
        label="Bit and frame error rates over the last minute"
        x="Seconds"
        y="Error rate"
        isLog
        xRange={[-HISTORY_SECONDS, 0]}
        yRange={[10 ** Math.floor(Math.log10(lowest)), 1.5]}
        lines={LINES}
        data={[history.map(({ time }) => time - now), bitRates, frameRates]}
      />
    </section>
  );
}
