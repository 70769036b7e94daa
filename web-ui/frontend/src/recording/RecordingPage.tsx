import { type ReactNode, useEffect, useMemo, useState } from "react";
import { announce, setSource } from "../api/commands";
import { type Outcome, request } from "../api/request";
import type { Overview, Pair, Recording } from "../api/types";
import { hertz, significant } from "../format";
import { Choice } from "../forms/Choice";
import { Refused } from "../forms/ProblemText";
import { useServer, useSession } from "../state/server";
import { useView } from "../state/view";
import { frameBoxes, scanBoxes } from "./boxes";
import { Findings, ScanProgress } from "./Findings";
import { scan, useScanning } from "./scanning";
import { DRAGS, Spectrogram } from "./Spectrogram";

function queryOf(recording: Partial<Recording>): string {
  const { path, format, variable, sample_rate, swap_iq, skip_octets, lane } = recording;
  const given = [
    ...Object.entries({ path, format, variable, sample_rate, swap_iq }).filter(([, value]) => value),
    ...Object.entries({ skip_octets, lane }).filter(([, value]) => typeof value === "number"),
  ];
  return String(new URLSearchParams(given.map(([key, value]) => [key, String(value)])));
}

interface Props {
  recording: Partial<Recording>;
  query: string;
  overview: Overview;
  /** Whether the open PHY receives it. */
  isReceived: boolean;
}

function Explorer({ recording, query, overview, isReceived }: Props): ReactNode {
  const { graph } = useSession();
  const frames = useServer((server) => server.frames);
  const scanning = useScanning();
  const { stopper, result, problem } = scanning.query === query ? scanning : ({} as typeof scanning);
  const [drag, setDrag] = useState<(typeof DRAGS)[number]>("zoom");
  const rate = overview.sample_rate ?? graph.sample_rate ?? 1;
  const width = Math.min(rate, graph.occupied_bandwidth ?? rate);
  const { offset = 0, from_seconds = null, to_seconds = null } = recording;
  const boxes = useMemo(
    () => [
      ...(result ? scanBoxes(result, rate) : []),
      ...(isReceived ? frameBoxes(frames, rate, [offset - width / 2, offset + width / 2]) : []),
    ],
    [result, frames, isReceived, rate, offset, width],
  );

  function receive(time: Pair, centre: number): void {
    const room = Math.floor((rate - width) / 2);
    const [from, to] = time.map((seconds) =>
      Number(Math.max(0, seconds).toFixed(Math.ceil(Math.log10(rate)))),
    );
    const within = Math.round(Math.min(room, Math.max(-room, centre))) || 0;
    announce(setSource({ kind: "recording", from_seconds: from, to_seconds: to, offset: within }));
  }

  return (
    <>
      <div className="row">
        <button
          className="primary"
          aria-busy={!!stopper}
          onClick={() => stopper ?? void scan(query, recording)}
        >
          Scan
        </button>
        {stopper && <button onClick={() => stopper.abort()}>Stop the scan</button>}
        {stopper && <ScanProgress />}
        <span className="muted">Drag to</span>
        <Choice
          label="Drag to"
          options={isReceived ? DRAGS : DRAGS.slice(0, 2)}
          value={drag}
          onChange={setDrag}
        />
        {isReceived && (from_seconds !== null || to_seconds !== null) && (
          <button
            onClick={() => announce(setSource({ kind: "recording", from_seconds: null, to_seconds: null }))}
          >
            Receive all
          </button>
        )}
        <span className="spacer" />
        <span className="muted">
          {significant(overview.samples / rate)} s at {hertz(rate)}
          {overview.sample_rate === null && ", the PHY's rate, since the file tells none"}
          {overview.frequency !== null && `, around ${hertz(overview.frequency)}`}
        </span>
      </div>
      <Refused problem={problem} />
      {result && <Findings scanned={result} recording={recording} />}
      <Spectrogram
        key={rate}
        {...{ query, overview, rate, boxes }}
        drag={isReceived || drag !== "receive" ? drag : "zoom"}
        received={[from_seconds ?? 0, to_seconds ?? Infinity]}
        onReceive={receive}
      />
    </>
  );
}

export function RecordingPage(): ReactNode {
  const { source } = useSession();
  const refused = useView((view) => view.refusedRecording);
  const recording = refused ?? (source.kind === "recording" ? source : undefined);
  const query = recording && queryOf(recording);
  const [answer, setAnswer] = useState<Outcome<Overview> & { query: string }>();
  useEffect(() => {
    let isWanted = true;
    if (query)
      void request<Overview>("GET", `recording?${query}`).then(
        (outcome) => isWanted && setAnswer({ ...outcome, query }),
      );
    return () => {
      isWanted = false;
    };
  }, [query]);

  if (!recording || !query)
    return <p className="empty">Choose a recording as the source, in the left column.</p>;
  const { value: overview, problem } = answer?.query === query ? answer : {};
  return (
    <div className="page recording">
      <Refused problem={problem} />
      {overview?.samples === 0 && <p className="empty">The file holds no samples.</p>}
      {!!overview?.samples && (
        <Explorer key={query} {...{ recording, query, overview }} isReceived={!refused} />
      )}
    </div>
  );
}
