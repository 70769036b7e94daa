import type { ReactNode } from "react";
import { copiesIn, copyOf, isShown, shownCopy } from "../graph/copies";
import { range } from "../probe/signal";
import { useSession } from "../state/server";
import { useView } from "../state/view";

/** What is open or selected in one copy is so in the next, so that they are easy to compare. */
function show(name: string, copy: string): void {
  function moved(path: string): string {
    const old = copyOf(name, path);
    return old === undefined || copy === "all"
      ? path
      : `${name}_${copy}${path.slice(`${name}_${old}`.length)}`;
  }
  useView.setState(({ copies, opened, selection }) => ({
    copies: { ...copies, [name]: copy },
    opened: opened.map(moved),
    selection: selection?.kind === "block" ? { kind: "block", id: moved(selection.id) } : undefined,
  }));
}

export function CopyPicker(): ReactNode {
  const all = copiesIn(useSession());
  const chosen = useView((view) => view.copies);
  if (all.length === 0) return null;
  return (
    <div className="legend copies">
      {all
        .filter(({ name }) => isShown(name, all, chosen))
        .map((copies) => (
          <label key={copies.name}>
            <code>{copies.name}</code> has {copies.count} copies. Show{" "}
            <select
              aria-label={`Copy of ${copies.name}`}
              value={shownCopy(copies, chosen)}
              onChange={(event) => show(copies.name, event.target.value)}
            >
              {[...range(copies.count), "all"].map((copy) => (
                <option key={copy}>{copy}</option>
              ))}
            </select>
          </label>
        ))}
    </div>
  );
}
