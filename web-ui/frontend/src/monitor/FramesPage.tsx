import { memo, type ReactNode, useState } from "react";
import type { Received } from "../api/types";
import { followRow, stopFollowing, useFollowing } from "../follow/following";
import { fixed, frameName, octetsOf, printable, words } from "../format";
import { Choice } from "../forms/Choice";
import { Splitter } from "../forms/Splitter";
import { useServer, useSession } from "../state/server";
import { FrameDetails } from "./FrameDetails";

const FILTERS = {
  All: () => true,
  Lost: (frame: Received) => !frame.fcs_ok,
  Typed: (frame: Received) => frame.typed,
};
type Filter = keyof typeof FILTERS;
const ROWS_AT_A_TIME = 100;
const PREVIEW_OCTETS = 64;

interface RowProps {
  frame: Received;
  isSelected: boolean;
  hasTimestamps: boolean;
}

const Row = memo(function Row({ frame, isSelected, hasTimestamps }: RowProps): ReactNode {
  const { dropped, came_out, seconds, mode, length, fields, psdu } = frame;
  return (
    <tr className={isSelected ? "selected" : ""} onClick={() => followRow(frame)}>
      <td>
        <button className="link" aria-label={`Frame ${frameName(frame)}`}>
          {frameName(frame)}
        </button>
      </td>
      <td className={dropped ? "bad" : "good"}>
        {dropped ? `${dropped.block}: ${words(dropped.reason)}` : "good"}
      </td>
      <td className="number">{seconds === null ? fixed(fields.sample, 0) : seconds.toFixed(6)}</td>
      {hasTimestamps && <td className="number">{fixed(fields.timestamp, 9)}</td>}
      <td>{mode}</td>
      <td className="number">{came_out ? length : "–"}</td>
      <td className="number">{fixed(fields.power_dbfs)}</td>
      <td className="number">{fixed(fields.snr_db)}</td>
      <td className="number">{fixed(fields.evm_db)}</td>
      <td className="payload">{printable(octetsOf(psdu.slice(0, 2 * PREVIEW_OCTETS)))}</td>
    </tr>
  );
});

/** A recording is received again for its pcap, but the frames of other sources are gone. */
function Forgotten(): ReactNode {
  const forgotten = useServer((server) => server.statuses.at(-1)?.forgotten);
  return !!forgotten && <span className="caution">The pcap lacks the first {forgotten} frames.</span>;
}

export function FramesPage(): ReactNode {
  const live = useServer((server) => server.frames);
  const [held, setHeld] = useState<Received[]>();
  const [filter, setFilter] = useState<Filter>("All");
  const isRecording = useSession().source.kind === "recording";
  const { row, isChosen } = useFollowing();
  const selected = isChosen ? row : undefined;
  const [rows, setRows] = useState(ROWS_AT_A_TIME);
  // A recording's list stands still by itself, and reads from its start.
  const isHeld = held !== undefined && !isRecording && held[0]?.listing === live[0]?.listing;
  const inOrder = (isHeld ? held : live)
    .filter(FILTERS[filter])
    .sort((a, b) => a.frame - b.frame || a.number - b.number);
  const matching = isRecording ? inOrder : inOrder.reverse();
  const hasTimestamps = matching.some((frame) => "timestamp" in frame.fields);
  const hold = (): void => setHeld(isHeld ? held : live);
  function resume(): void {
    setHeld(undefined);
    stopFollowing();
  }
  return (
    <div className="frames">
      <div className="list">
        <div className="row">
          <Choice
            label="Show"
            options={Object.keys(FILTERS) as Filter[]}
            value={filter}
            onChange={setFilter}
          />
          {!isRecording && <button onClick={isHeld ? resume : hold}>{isHeld ? "Resume" : "Hold"}</button>}
          <a className="button" href="/api/frames.pcap" download>
            Download pcap
          </a>
          {!isRecording && <Forgotten />}
        </div>
        <div className="scroll">
          <table className="data" aria-label="Received frames">
            <thead>
              <tr>
                <th>No.</th>
                <th>Result</th>
                <th className="number">{isRecording ? "Time s" : "Sample"}</th>
                {hasTimestamps && <th className="number">Timestamp s</th>}
                <th>Mode</th>
                <th className="number">Octets</th>
                <th className="number">Power dBFS</th>
                <th className="number">SNR dB</th>
                <th className="number">EVM dB</th>
                <th>As text</th>
              </tr>
            </thead>
            {/* The list stops as soon as it is touched, or the row would slide from under the pointer. */}
            <tbody onPointerDown={hold} onFocus={hold}>
              {matching.slice(0, rows).map((frame) => (
                <Row
                  key={frame.number}
                  frame={frame}
                  isSelected={frame.number === selected?.number}
                  hasTimestamps={hasTimestamps}
                />
              ))}
            </tbody>
          </table>
          {matching.length === 0 && <p className="empty">No such frame has come.</p>}
          {matching.length > rows && (
            <button className="more" onClick={() => setRows(rows + ROWS_AT_A_TIME)}>
              Show more frames
            </button>
          )}
        </div>
      </div>
      <Splitter pane="details" />
      <FrameDetails otherwise={matching[0]} />
    </div>
  );
}
