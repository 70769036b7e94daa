/** What the graph view shows, and what is selected in it. */

import type { BlockType, State } from "../api/types";
import { useCatalogue } from "../state/catalogue";
import { currentState, useSession } from "../state/server";
import { enter, select, type Selection, useView } from "../state/view";
import { copiesIn, copyOf, shownCopy } from "./copies";
import { withGroups } from "./groups";
import { allScopes, type Item, lineage, type Scope, scopesOf, type Wire } from "./scopes";
import { withSketch } from "./sketch";
import { withTypes } from "./typing";
import { groupOf } from "./written";

interface Drawings {
  types: Map<string, BlockType>;
  flat: Scope;
  grouped: Scope;
}

const drawings = new WeakMap<State, Drawings>();

function drawingsOf(state: State, types: Drawings["types"]): Drawings {
  let known = drawings.get(state);
  if (known?.types !== types) {
    const running = scopesOf(state);
    const untyped = state.problem && state.sketch ? withSketch(state, running, state.sketch) : running;
    const flat = withTypes(state, untyped, types);
    known = { types, flat, grouped: withGroups(flat, state.notes.groups) };
    drawings.set(state, known);
  }
  return known;
}

/** With the blocks of groups among their neighbours, as they are wired. */
export function flatDrawingOf(state: State, types = useCatalogue.getState().types): Scope {
  return drawingsOf(state, types).flat;
}

export function drawingOf(state: State, types = useCatalogue.getState().types): Scope {
  return drawingsOf(state, types).grouped;
}

export function itemAt(state: State, path: string): Item | undefined {
  return find(state, { kind: "block", id: path }).item;
}

export function find(state: State, selection: Selection | undefined): { item?: Item; wire?: Wire } {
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
  const line = lineage(currentState(), path);
  const around = [...line.slice(0, -1), ...line.flatMap((step) => groupOf(currentState(), step) ?? [])];
  const { copies } = useView.getState();
  const holding = copiesIn(currentState())
    .filter((each) => shownCopy(each, copies) !== "all")
    .map(({ name }) => [name, copyOf(name, path)])
    .filter((pair): pair is [string, string] => pair[1] !== undefined);
  useView.setState(({ opened, entered }) => ({
    ...(entered && !around.includes(entered) && { entered: "", camera: undefined }),
    copies: { ...copies, ...Object.fromEntries(holding) },
    page: "Graph",
    pane: "Inspect",
    opened: [...new Set([...opened, ...around.filter((step) => step !== entered)])],
  }));
  select({ kind: "block", id: path });
}

/** The parts that lead to the one that fills the canvas, outermost first; none if that is gone. */
export function trailTo(scope: Scope, entered: string): Item[] {
  for (const item of scope.items) {
    const inner = item.inner ? trailTo(item.inner, entered) : [];
    if (inner.length > 0 || (item.inner && item.path === entered)) return [item, ...inner];
  }
  return [];
}

export function leavePart(): void {
  const trail = trailTo(drawingOf(currentState()), useView.getState().entered);
  if (trail.length === 0) return;
  enter(trail.at(-2)?.path ?? "");
  useView.setState({ focusOn: trail.at(-1)?.path });
}
