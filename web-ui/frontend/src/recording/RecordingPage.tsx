import { type ReactNode, useEffect, useMemo, useState } from "react";
import { type Outcome, request } from "../api/request";
import type { Overview, Pair, Recording } from "../api/types";
import { stemOf } from "../files";
import { hertz, significant } from "../format";
import { Choice } from "../forms/Choice";
import { Refused } from "../forms/ProblemText";
import { PlotSubject } from "../plot/subject";
import { announce, setSource } from "../state/commands";
import { KEPT_RECORDED_FRAMES, useServer, useSession } from "../state/server";
import { useView } from "../state/view";
import { frameBoxes, scanBoxes } from "./boxes";
import { Findings, ScanProgress } from "./Findings";
import { scan, useScanning } from "./scanning";
import { DRAGS, Spectrogram } from "./Spectrogram";

const LOOK_AGAIN_MS = 2000;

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
  const isOutdated = useServer(({ statuses }) => !!statuses.at(-1)?.playback?.is_outdated);
  const hasFrames = isReceived && !isOutdated;
  const scanning = useScanning();
  const { stopper, result, problem } = scanning.query === query ? scanning : ({} as typeof scanning);
  const [drag, setDrag] = useState<(typeof DRAGS)[number]>("zoom");
  const rate = overview.sample_rate ?? graph.sample_rate ?? 1;
  const width = Math.min(rate, graph.occupied_bandwidth ?? rate);
  const { offset = 0, from_seconds = null, to_seconds = null } = recording;
  const boxes = useMemo(
    () => [
      ...(result ? scanBoxes(result, rate) : []),
      ...(hasFrames ? frameBoxes(frames, rate, [offset - width / 2, offset + width / 2]) : []),
    ],
    [result, frames, hasFrames, rate, offset, width],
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
      {hasFrames && frames.length >= KEPT_RECORDED_FRAMES && (
        <p className="hint">
          Only the last {KEPT_RECORDED_FRAMES} frames are marked. To see earlier ones, receive a time span.
        </p>
      )}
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
    if (!query) return;
    let [isWanted, timer] = [true, 0];
    // It is asked again and again, since the file may be recorded anew.
    async function look(query: string): Promise<void> {
      const outcome = await request<Overview>("GET", `recording?${query}`);
      if (!isWanted) return;
      const fresh = { ...outcome, query };
      setAnswer((old) => (JSON.stringify(old) === JSON.stringify(fresh) ? old : fresh));
      timer = setTimeout(() => void look(query), LOOK_AGAIN_MS);
    }
    void look(query);
    return () => {
      isWanted = false;
      clearTimeout(timer);
    };
  }, [query]);

  if (!recording || !query)
    return <p className="empty">Choose a recording as the source, in the left column.</p>;
  const { value: overview, problem } = answer?.query === query ? answer : {};
  // Tiles, the zoom and a scan are all kept by the query, so none outlives the file's content.
  const versioned = `${query}&version=${overview?.version}`;
  return (
    <div className="page recording">
      <Refused problem={problem} />
      {overview?.samples === 0 && <p className="empty">The file holds no samples.</p>}
      {!!overview?.samples && (
        <PlotSubject value={[stemOf(recording.path ?? "")]}>
          <Explorer key={versioned} query={versioned} {...{ recording, overview }} isReceived={!refused} />
        </PlotSubject>
      )}
    </div>
  );
}
