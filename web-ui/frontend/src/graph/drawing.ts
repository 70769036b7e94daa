/** What the graph view shows, and what is selected in it. */

import { announce, edit } from "../api/commands";
import type { Edit, State } from "../api/types";
import { currentState, useSession } from "../state/server";
import { select, type Selection, useView } from "../state/view";
import { copiesIn, copyOf, shownCopy } from "./copies";
import { allScopes, type Item, lineage, type Scope, scopesOf, type Wire } from "./scopes";
import { partOf, removalOf, withSketch } from "./sketch";

const drawings = new WeakMap<State, Scope>();

export function drawingOf(state: State): Scope {
  let drawing = drawings.get(state);
  if (!drawing) {
    const running = scopesOf(state);
    drawing = state.problem && state.sketch ? withSketch(state, running, state.sketch) : running;
    drawings.set(state, drawing);
  }
  return drawing;
}

function find(state: State, selection: Selection | undefined): { item?: Item; wire?: Wire } {
  const scopes = allScopes(drawingOf(state));
  return selection?.kind === "wire"
    ? { wire: scopes.flatMap(({ wires }) => wires).find(({ id }) => id === selection.id) }
    : { item: scopes.flatMap(({ items }) => items).find(({ path }) => path === selection?.id) };
}

export function useSelected(): { item?: Item; wire?: Wire } {
  const selection = useView((view) => view.selection);
  return find(useSession(), selection);
}

/** Selects a block, and opens whatever hides it. */
export function reveal(path: string): void {
  const around = lineage(currentState(), path).slice(0, -1);
  const { copies } = useView.getState();
  const holding = copiesIn(currentState())
    .filter((each) => shownCopy(each, copies) !== "all")
    .map(({ name }) => [name, copyOf(name, path)])
    .filter((pair): pair is [string, string] => pair[1] !== undefined);
  useView.setState(({ opened }) => ({
    copies: { ...copies, ...Object.fromEntries(holding) },
    page: "Graph",
    pane: "Inspect",
    opened: [...new Set([...opened, ...around])],
  }));
  select({ kind: "block", id: path });
}

export function deleteSelected(): void {
  const state = currentState();
  const { item, wire } = find(state, useView.getState().selection);
  const ofBlock: Edit | undefined = item && partOf(state, item.path) && { op: "delete", block: item.path };
  const removal = wire ? removalOf(state, wire) : ofBlock;
  if (removal) announce(edit(removal));
}
