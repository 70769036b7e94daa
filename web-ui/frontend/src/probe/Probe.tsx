import { memo, type ReactNode, useState } from "react";
import type { Block } from "../api/types";
import { WireFiles } from "../follow/WireFiles";
import { fixed, words } from "../format";
import { Choice } from "../forms/Choice";
import { PlotSubject, useDefinitionStem } from "../plot/subject";
import { type Glimpse, useServer, useSession } from "../state/server";
import { Facts } from "./Facts";
import { PinButton } from "./PinButton";
import { onLane, range } from "./signal";
import { Constellations } from "./timeViews";
import { useGlimpses } from "./useGlimpses";
import { type ViewName, VIEWS, viewsFor } from "./views";
import { analyserOf, laneKindOf, sampleRateOf } from "./wires";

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
  const [lane, setLane] = useState("");
  const whole = ((trace ? live : (held ?? live)) ?? []).filter(({ items }) => items === block.output);
  const laneNames = range(whole.at(-1)?.lanes ?? 1).map((each) => `${laneKindOf(state, block)} ${each}`);
  const place = Math.max(0, laneNames.indexOf(lane));
  const laneName = laneNames[place] ?? "";
  const glimpses = onLane(whole, place);
  const latest = glimpses.at(-1);
  const names = viewsFor(state, block, latest);
  const analyser = analyserOf(state, block);
  const hasLanes = laneNames.length > 1;
  // Constellations side by side take the room of two views.
  const most = !isWide ? 1 : hasLanes && names[0] === "Constellation" ? 2 : 3;
  const shown = names
    .slice(0, most)
    .map((usual, index) => names.find((each) => each === chosen[index]) ?? usual);
  const isOfOneLane = (name: ViewName): boolean => hasLanes && name !== "Constellation" && name !== "Channel";
  const frame = typeof latest?.frame === "number" ? [`frame ${latest.frame}`] : [];
  const subject = [useDefinitionStem(), ...frame, block.name];

  function pane(name: ViewName, index: number): ReactNode {
    const isSideBySide = hasLanes && name === "Constellation";
    const View = VIEWS[name];
    const choose = (next: ViewName): void => setChosen(Object.assign([...chosen], { [index]: next }));
    return (
      <div key={index} className="pane">
        {names.length > 1 && (
          <Choice label="View" look="chips" options={names} value={name} onChange={choose} />
        )}
        <div className="picture">
          <PlotSubject value={isOfOneLane(name) ? [...subject, laneName] : subject}>
            {latest && isSideBySide ? (
              <Constellations lanes={laneNames.map((name, each) => [name, onLane(whole, each)])} />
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
          </PlotSubject>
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
        {trace ? (
          latest && <WireFiles trace={trace} snapshot={latest} />
        ) : (
          <button className="small" aria-pressed={!!held} onClick={() => setHeld(held ? undefined : live)}>
            Hold
          </button>
        )}
        <PinButton block={block.name} />
      </header>
      <div className="panes">{shown.map(pane)}</div>
      {shown.some(isOfOneLane) && (
        <Choice label="Lane" look="chips" options={laneNames} value={laneName} onChange={setLane} />
      )}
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
