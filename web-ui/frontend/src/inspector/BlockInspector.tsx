import type { ReactNode } from "react";
import { copy, cut, duplicate } from "../editing/clipboard";
import { deleteSelected, renameSelected, ungroupSelected } from "../editing/selection";
import { words } from "../format";
import { withCode } from "../forms/ProblemText";
import { isPart, type Item } from "../graph/scopes";
import { partOf } from "../graph/sketch";
import { Probe } from "../probe/Probe";
import { useCatalogue } from "../state/catalogue";
import { ERROR_COUNTER } from "../state/errorCounts";
import { isPhy, useSession } from "../state/server";
import { enter, toggleOpened, useView } from "../state/view";
import { ActiveValues } from "./ActiveValues";
import { BlockParams } from "./BlockParams";
import { CountedErrors } from "./CountedErrors";
import { Counters } from "./Counters";
import { FrameFields } from "./FrameFields";
import { Swap } from "./Swap";
import { Where } from "./Where";
import { Wiring } from "./Wiring";

function Actions({ isGroup = false }: Pick<Item, "isGroup">): ReactNode {
  return (
    <div className="row actions">
      <button title="F2" onClick={renameSelected}>
        Rename
      </button>
      <button title="Ctrl+X" onClick={cut}>
        Cut
      </button>
      <button title="Ctrl+C" onClick={copy}>
        Copy
      </button>
      <button title="Ctrl+D" onClick={duplicate}>
        Duplicate
      </button>
      {isGroup && (
        <button title="Ctrl+Shift+G" onClick={ungroupSelected}>
          Ungroup
        </button>
      )}
      <button onClick={deleteSelected}>Delete the {isGroup ? "part" : "block"}</button>
    </div>
  );
}

export function BlockInspector({ item }: { item: Item }): ReactNode {
  const state = useSession();
  const type = useCatalogue(({ types }) => types.get(item.type));
  const isOpen = useView(({ opened }) => opened.includes(item.path));
  const part = partOf(state, item.path);
  // The panel adds the source, the channel and the sink around a PHY.
  const isOfSource = isPhy(state) && !part && !/^(tx|rx)(\.|$)/.test(item.path);
  const last = isPart(item) ? item.members.findLast(({ within }) => !within) : item.block;
  // A block's own fields depend on its settings. Until it runs, only those of its type are known.
  const declaring = item.block ?? type;
  return (
    <>
      <section>
        <h2 className="title">{item.path}</h2>
        {type && (
          <p>
            <code>{type.name}</code> <span className="muted">{withCode(type.doc)}</span>
          </p>
        )}
        {type && (
          <p className="hint">
            Takes {words(item.ports?.input?.join(" or ") ?? "nothing")}
            {item.ports?.output && `, and gives ${words(item.ports.output)}`}.
          </p>
        )}
        {isOfSource && <p className="hint">It is set with the source, in the left column.</p>}
        {item.block && type && !isOfSource && <Swap block={item.block} />}
        {item.inner && (
          <div className="row">
            <button onClick={() => toggleOpened(item.path)}>
              {isOpen ? "Hide" : "Show"} the blocks inside
            </button>
            <button onClick={() => enter(item.path)}>Go inside</button>
          </div>
        )}
        {item.isGroup && <Actions isGroup />}
      </section>
      {item.block?.type === ERROR_COUNTER && isPhy(state) && <CountedErrors block={item.path} />}
      {last?.output && <Probe block={last} />}
      {item.block && <Counters block={item.block} />}
      <ActiveValues path={item.path} />
      {type && !isOfSource && <BlockParams item={item} type={type} />}
      {type && item.block && !isOfSource && <Where key={`${item.path} ${type.name}`} block={item.block} />}
      {declaring && <FrameFields fields={declaring.fields} />}
      {part && !item.block?.within && (
        <section aria-label="Wiring">
          <h2>Wiring</h2>
          <Wiring item={item} part={part} />
          <Actions />
        </section>
      )}
    </>
  );
}
