/** `copies = N` gives `NAME_0`, `NAME_1` and so on, and their join `NAME.joined`. One is drawn for all. */

import type { State } from "../api/types";
import type { Scope } from "./scopes";

const JOIN = ".joined";
/** Fewer fit side by side. */
const FEWEST_FOLDED = 3;

export interface Copies {
  name: string;
  count: number;
}

/** The number of the copy of `name` that a path lies in, if it lies in one. */
export function copyOf(name: string, path: string): string | undefined {
  return path.startsWith(`${name}_`) ? /^\d+(?=\.|$)/.exec(path.slice(name.length + 1))?.[0] : undefined;
}

export function copiesIn({ graph: { blocks } }: State): Copies[] {
  return blocks
    .filter(({ name }) => name.endsWith(JOIN))
    .map((join) => {
      const name = join.name.slice(0, -JOIN.length);
      return { name, count: new Set(blocks.flatMap((block) => copyOf(name, block.name) ?? [])).size };
    })
    .filter(({ count }) => count >= FEWEST_FOLDED);
}

/** The number of the copy that is drawn, or `all`. */
export function shownCopy({ name, count }: Copies, chosen: Record<string, string>): string {
  const copy = chosen[name];
  return copy === "all" || Number(copy) < count ? String(copy) : "0";
}

export function isShown(path: string, all: Copies[], chosen: Record<string, string>): boolean {
  return all.every((copies) => {
    const [copy, shown] = [copyOf(copies.name, path), shownCopy(copies, chosen)];
    return copy === undefined || shown === "all" || shown === copy;
  });
}

export function withChosenCopies(scope: Scope, all: Copies[], chosen: Record<string, string>): Scope {
  return {
    ...scope,
    items: scope.items
      .filter(({ path }) => isShown(path, all, chosen))
      .map((item) => (item.inner ? { ...item, inner: withChosenCopies(item.inner, all, chosen) } : item)),
    wires: scope.wires.filter(({ from, to }) => isShown(from, all, chosen) && isShown(to, all, chosen)),
  };
}
