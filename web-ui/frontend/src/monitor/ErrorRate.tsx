import type { ReactNode } from "react";
import { percent } from "../format";
import type { Line } from "../plot/options";
import { Plot } from "../plot/Plot";
import { HISTORY_SECONDS, useServer } from "../state/server";

const ERRORS: Line = { colour: "bad", name: "lost" };
const SNR: Line = { colour: "muted", name: "SNR", look: "dashed", isOnRight: true };

export function ErrorRate(): ReactNode {
  const history = useServer((server) => server.history);
  const rate = useServer(({ recent }) => recent?.errorRate ?? null);
  const now = history.at(-1)?.time ?? 0;
  const hasSnr = history.some(({ snr }) => snr !== null);
  const errors = history.map(({ errorRate }) => errorRate && 100 * errorRate);
  return (
    <section className="error-rate" aria-label="Error rate">
      <h2>
        Frame errors{" "}
        <output className={rate ? "bad" : ""} aria-live="off">
          {rate === null ? "–" : percent(rate)}
        </output>
      </h2>
      <Plot
        label="Frame error rate over the last minute"
        x="Seconds"
        y="%"
        yRight={hasSnr ? "dB" : undefined}
        xRange={[-HISTORY_SECONDS, 0]}
        yRange={[-3, 103]}
        lines={hasSnr ? [ERRORS, SNR] : [ERRORS]}
        data={[
          history.map(({ time }) => time - now),
          errors,
          ...(hasSnr ? [history.map(({ snr }) => snr)] : []),
        ]}
      />
    </section>
  );
}
