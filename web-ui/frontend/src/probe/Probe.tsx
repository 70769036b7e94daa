import { memo, type ReactNode, useState } from "react";
import type { Block } from "../api/types";
import { WireFiles } from "../follow/WireFiles";
import { fixed, words } from "../format";
import { Choice } from "../forms/Choice";
import { type Glimpse, useServer, useSession } from "../state/server";
import { Facts } from "./Facts";
import { PinButton } from "./PinButton";
import { onLane, range } from "./signal";
import { Constellations } from "./timeViews";
import { useGlimpses } from "./useGlimpses";
import { type ViewName, VIEWS, viewsFor } from "./views";
import { analyserOf, sampleRateOf } from "./wires";

const STALE_SECONDS = 2;

function Age({ latest }: { latest: Glimpse }): ReactNode {
  const age = useServer(({ statuses }) => Math.floor((statuses.at(-1)?.time ?? 0) - latest.time));
  return age >= STALE_SECONDS && <span className="stale"> · {age} s ago</span>;
}

function Caption({ latest, isSpectrum }: { latest: Glimpse; isSpectrum: boolean }): ReactNode {
  const { frame, length, items, values, fields } = latest;
  return (
    <p className="caption">
      {frame === null ? "Stream" : `Frame ${frame}`}: {length} {isSpectrum ? "bins" : words(items)}
      {latest.lanes > 1 && ` on each of ${latest.lanes} lanes`}
      {isSpectrum && values.length < length && `, of which the lowest ${values.length} are shown`}
      {typeof fields.evm_db === "number" && ` · EVM ${fixed(fields.evm_db)} dB`}
      <Age latest={latest} />
    </p>
  );
}

interface Props {
  block: Block;
  /** Shows several views side by side, in place of one at a time. */
  isWide?: boolean;
  /** Leaves the frame's fields out. */
  isBrief?: boolean;
}

/** A view of a block's output: live, or of the frame that is followed. */
export const Probe = memo(function Probe({ block, isWide, isBrief }: Props): ReactNode {
  const state = useSession();
  const { glimpses: live, trace, waiting } = useGlimpses(block.name);
  const [held, setHeld] = useState<Glimpse[]>();
  const [chosen, setChosen] = useState<(ViewName | undefined)[]>([]);
  const [lane, setLane] = useState("0");
  const whole = ((trace ? live : (held ?? live)) ?? []).filter(({ items }) => items === block.output);
  const lanes = range(whole.at(-1)?.lanes ?? 1);
  const glimpses = onLane(whole, Math.min(Number(lane), lanes.length - 1));
  const latest = glimpses.at(-1);
  const names = viewsFor(state, block, latest);
  const analyser = analyserOf(state, block);

  function pane(usual: ViewName, index: number): ReactNode {
    const name = names.find((each) => each === chosen[index]) ?? usual;
    const View = VIEWS[name];
    const choose = (next: ViewName): void => setChosen(Object.assign([...chosen], { [index]: next }));
    return (
      <div key={index} className="pane">
        {names.length > 1 && (
          <Choice label="View" look="chips" options={names} value={name} onChange={choose} />
        )}
        <div className="picture">
          {latest && name === "Constellation" && lanes.length > 1 ? (
            <Constellations lanes={lanes.map((each) => onLane(whole, each))} />
          ) : latest ? (
            <View
              latest={latest}
              glimpses={glimpses}
              sampleRate={sampleRateOf(state, block)}
              analyser={analyser}
            />
          ) : (
            <p className="empty">{waiting}</p>
          )}
        </div>
      </div>
    );
  }

  return (
    <section className={isWide ? "probe wide" : "probe"} aria-label={`Probe of ${block.name}`}>
      <header>
        <h2 title={block.name}>
          After <code>{block.name}</code>
        </h2>
        {isWide && latest && <Caption latest={latest} isSpectrum={!!analyser} />}
        {lanes.length > 1 && (
          <Choice label="Lane" look="chips" options={lanes.map(String)} value={lane} onChange={setLane} />
        )}
        {trace ? (
          latest && <WireFiles trace={trace} snapshot={latest} />
        ) : (
          <button className="small" aria-pressed={!!held} onClick={() => setHeld(held ? undefined : live)}>
            Hold
          </button>
        )}
        <PinButton block={block.name} />
      </header>
      <div className="panes">{names.slice(0, isWide ? 3 : 1).map(pane)}</div>
      {!isWide && latest && <Caption latest={latest} isSpectrum={!!analyser} />}
      {!isBrief && latest && Object.keys(latest.fields).length > 0 && (
        <details open={!!trace}>
          <summary>The frame's fields</summary>
          <Facts fields={latest.fields} />
        </details>
      )}
    </section>
  );
});
