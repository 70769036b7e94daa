import { type ReactNode, useState } from "react";
import type { BlockType, Items } from "../api/types";
import { DRAGGED_TYPE } from "../editing/dropping";
import { placesIn } from "../editing/places";
import { words } from "../format";
import { withCode } from "../forms/ProblemText";
import { useSelected } from "../graph/drawing";
import { useCatalogue } from "../state/catalogue";
import { useSession } from "../state/server";
import { useView } from "../state/view";
import { AddForm } from "./AddForm";
import { searchTypes } from "./search";
import { bySubject } from "./subjects";

/** Of a type with several pairs of ports, the one that would be used. */
function portsText({ ports }: BlockType, items: Items | null | undefined): string {
  const used = ports.length === 1 ? ports[0] : ports.find(({ input }) => input === items);
  if (!used) return ports.every(({ output }) => !output) ? "sink" : "several types";
  if (!used.input || !used.output)
    return words(used.input ? `sink of ${used.input}` : `source of ${used.output}`);
  return words(`${used.input} → ${used.output}`);
}

export function Palette(): ReactNode {
  const state = useSession();
  const types = useCatalogue((catalogue) => catalogue.types);
  const { item, wire } = useSelected();
  const entered = useView((view) => view.entered);
  const [query, setQuery] = useState("");
  const [type, setType] = useState<BlockType>();
  const [picked, setPicked] = useState<{ id: string; selected?: string }>();

  // The place follows the selection in the graph, unless one has been picked since.
  const places = placesIn(state);
  const selected = wire?.id ?? item?.path;
  const place =
    places.find(({ id }) => id === picked?.id && picked.selected === selected) ??
    places.find(
      (each) => each.wire && (wire ? each.id === (wire.real ?? wire).id : each.wire.from === item?.path),
    ) ??
    places.find(({ id }) => id === `in ${entered}`) ??
    places.findLast((each) => !each.wire && !each.within);
  if (!place) return <p className="empty">Blocks can be added once the TOML can be read.</p>;

  const items = place.wire?.items;
  const found = searchTypes([...types.values()], query);
  const listed = found.filter(
    ({ ports }) =>
      !place.wire || ports.some(({ input, output }) => output && input && (!items || input === items)),
  );
  const entry = (each: BlockType): ReactNode => (
    <li
      key={each.name}
      draggable
      onDragStart={({ dataTransfer }) => dataTransfer.setData(DRAGGED_TYPE, each.name)}
    >
      <button aria-label={each.name} onClick={() => setType(each)}>
        <b>{each.name}</b>
        <span className="ports">{portsText(each, items)}</span>
        <span className="hint">{withCode(each.doc)}</span>
        {each.other_names.length > 0 && (
          <span className="hint">Also called {each.other_names.join(", ")}</span>
        )}
      </button>
    </li>
  );
  return (
    <div className="palette">
      <label className="entry">
        <span>Where</span>
        <select value={place.id} onChange={(event) => setPicked({ id: event.target.value, selected })}>
          {places.map(({ id, label }) => (
            <option key={id} value={id}>
              {label}
            </option>
          ))}
        </select>
      </label>
      {type ? (
        <AddForm type={type} place={place} onBack={() => setType(undefined)} />
      ) : (
        <>
          <input
            type="search"
            aria-label="Search the blocks"
            placeholder={items ? `Search the blocks that take ${words(items)}` : "Search the blocks"}
            value={query}
            onChange={(event) => setQuery(event.target.value)}
            onKeyDown={(event) => {
              if (event.key !== "Enter") return;
              // Or the same key would also submit the form that it opens.
              event.preventDefault();
              setType(listed[0]);
            }}
          />
          <p className="hint">Drag a block onto the canvas or onto a wire, or click it.</p>
          {query.trim() ? (
            <ul>
              {listed.map(entry)}
              {listed.length === 0 && (
                <li className="empty">
                  {found.length > 0
                    ? `No match fits this wire. Choose another place for ${found[0]?.name}.`
                    : "No block matches."}
                </li>
              )}
            </ul>
          ) : (
            <div className="subjects">
              {bySubject(listed).map(([subject, own]) => (
                <details key={subject}>
                  <summary>
                    {subject} <span className="muted">{own.length}</span>
                  </summary>
                  <ul>{own.map(entry)}</ul>
                </details>
              ))}
            </div>
          )}
        </>
      )}
    </div>
  );
}
