import { type ReactNode, useState } from "react";
import type { Block, Fit, Problem } from "../api/types";
import { useFetched } from "../api/useFetched";
import { Choice } from "../forms/Choice";
import { Menu } from "../forms/Menu";
import { Refused } from "../forms/ProblemText";
import { useCatalogue } from "../state/catalogue";
import { edit } from "../state/commands";
import { searchTypes } from "./search";

/** The types that fit a block's place: those that do its job at one click, and the rest in a list. */
export function Swap({ block }: { block: Block }): ReactNode {
  const types = useCatalogue((catalogue) => catalogue.types);
  const fits = useFetched<Fit[]>(`fits/${encodeURIComponent(block.name)}`, block.type);
  const [problem, setProblem] = useState<Problem>();
  const [query, setQuery] = useState("");
  // A choice that has been offered stays in its place, so that going back is one click too.
  const [offered, setOffered] = useState<string[]>([]);
  const fresh = fits?.filter(({ type, alike }) => alike && !offered.includes(type)) ?? [];
  if (fresh.length > 0) setOffered([...offered, ...fresh.map(({ type }) => type)]);
  const others = fits?.map(({ type }) => type).filter((type) => !offered.includes(type)) ?? [];
  const swap = (type: string): void => void edit({ op: "swap", block: block.name, type }).then(setProblem);
  const found = searchTypes(fits?.flatMap(({ type }) => types.get(type) ?? []) ?? [], query);

  if (fits?.length === 1) return <p className="hint">No other type fits here as it is set.</p>;
  return (
    <div className="swap">
      <span className="muted">Swap for</span>
      <Choice
        label="Type"
        look="chips"
        options={offered}
        value={block.type}
        onChange={swap}
        describe={(name) => types.get(name)?.doc}
      />
      {others.length > 0 && (
        <Menu label="Other types that fit" face={`${others.length} more…`} onPick={swap}>
          {others.map((name) => (
            <option key={name} title={types.get(name)?.doc}>
              {name}
            </option>
          ))}
        </Menu>
      )}
      {fits && (
        <input
          type="search"
          aria-label="Search the types that fit"
          placeholder="Search the types that fit"
          value={query}
          onChange={(event) => setQuery(event.target.value)}
        />
      )}
      {query.trim() && (
        <div className="found" role="group" aria-label="Types found">
          {found.map(({ name, doc }) => (
            <button key={name} title={doc} disabled={name === block.type} onClick={() => swap(name)}>
              {name}
            </button>
          ))}
          {found.length === 0 && <span className="hint">No type that fits here matches.</span>}
        </div>
      )}
      <Refused problem={problem} />
    </div>
  );
}
