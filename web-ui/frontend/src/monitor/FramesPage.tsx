import { memo, type ReactNode, useState } from "react";
import type { Received } from "../api/types";
import { fixed, octetsOf, printable } from "../format";
import { Choice } from "../forms/Choice";
import { useServer } from "../state/server";
import { FrameDetails } from "./FrameDetails";

const FILTERS = {
  All: () => true,
  "Bad FCS": (frame: Received) => !frame.fcs_ok,
  Typed: (frame: Received) => frame.typed,
};
type Filter = keyof typeof FILTERS;
const ROWS_AT_A_TIME = 100;
const PREVIEW_OCTETS = 64;

interface RowProps {
  frame: Received;
  isSelected: boolean;
  onSelect: (frame: Received) => void;
}

const Row = memo(function Row({ frame, isSelected, onSelect }: RowProps): ReactNode {
  const { number, fcs_ok, mode, length, fields, psdu } = frame;
  return (
    <tr className={isSelected ? "selected" : ""} onClick={() => onSelect(frame)}>
      <td>
        <button className="link" aria-label={`Frame ${number}`}>
          {number}
        </button>
      </td>
      <td className={fcs_ok ? "good" : "bad"}>{fcs_ok ? "good" : "bad"}</td>
      <td>{mode}</td>
      <td className="number">{length}</td>
      <td className="number">{fixed(fields.power_dbfs)}</td>
      <td className="number">{fixed(fields.snr_db)}</td>
      <td className="number">{fixed(fields.evm_db)}</td>
      <td className="payload">{printable(octetsOf(psdu.slice(0, 2 * PREVIEW_OCTETS)))}</td>
    </tr>
  );
});

export function FramesPage(): ReactNode {
  const live = useServer((server) => server.frames);
  const [held, setHeld] = useState<Received[]>();
  const [filter, setFilter] = useState<Filter>("All");
  const [selected, setSelected] = useState<Received>();
  const [rows, setRows] = useState(ROWS_AT_A_TIME);
  const matching = (held ?? live).filter(FILTERS[filter]).reverse();
  const shown = selected ?? matching[0];
  function resume(): void {
    setHeld(undefined);
    setSelected(undefined);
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
          <button onClick={() => (held ? resume() : setHeld(live))}>{held ? "Resume" : "Hold"}</button>
          <a className="button" href="/api/frames.pcap" download>
            Download pcap
          </a>
        </div>
        <div className="scroll">
          <table className="data" aria-label="Received frames">
            <thead>
              <tr>
                <th>No.</th>
                <th>FCS</th>
                <th>Mode</th>
                <th className="number">Octets</th>
                <th className="number">Power dBFS</th>
                <th className="number">SNR dB</th>
                <th className="number">EVM dB</th>
                <th>As text</th>
              </tr>
            </thead>
            {/* The list stops as soon as it is touched, or the row would slide from under the pointer. */}
            <tbody onPointerDown={() => setHeld(held ?? live)} onFocus={() => setHeld(held ?? live)}>
              {matching.slice(0, rows).map((frame) => (
                <Row
                  key={frame.number}
                  frame={frame}
                  isSelected={frame === selected}
                  onSelect={setSelected}
                />
              ))}
            </tbody>
          </table>
          {matching.length === 0 && <p className="empty">No such frame has come.</p>}
          {matching.length > rows && (
            <button className="more" onClick={() => setRows(rows + ROWS_AT_A_TIME)}>
              Show older frames
            </button>
          )}
        </div>
      </div>
      {shown && <FrameDetails frame={shown} />}
    </div>
  );
}
