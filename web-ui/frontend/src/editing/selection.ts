/** What is done to the selected blocks. */

import type { Edit } from "../api/types";
import { drawingOf, find, flatDrawingOf, trailTo } from "../graph/drawing";
import { allScopes } from "../graph/scopes";
import { partOf, removalOf } from "../graph/sketch";
import { announce, edit } from "../state/commands";
import { currentState } from "../state/server";
import { select, selectBlocks, selectedBlocks, useView } from "../state/view";

/** The selected blocks that the definition wires, with each group as its blocks. */
export function selectedPaths(): string[] {
  const state = currentState();
  const groups = new Map(Object.entries(state.notes.groups));
  const isInChain = (path: string): boolean =>
    state.graph.blocks.some(({ name, within }) => name === path && within);
  const paths = selectedBlocks(useView.getState()).flatMap((path) => groups.get(path) ?? path);
  return [...new Set(paths)].filter((path) => partOf(state, path) && !isInChain(path));
}

export function selectAll(): void {
  const drawing = drawingOf(currentState());
  const { items } = trailTo(drawing, useView.getState().entered).at(-1)?.inner ?? drawing;
  selectBlocks(items.map(({ path }) => path));
}

export function groupSelected(): void {
  if (selectedPaths().length > 0) useView.setState({ dialog: "group" });
}

export function ungroupSelected(): void {
  const selected = selectedBlocks(useView.getState());
  const groups = Object.entries(currentState().notes.groups).filter(([path]) => selected.includes(path));
  if (groups.length === 0) return;
  const done = edit(...groups.map(([part]): Edit => ({ op: "ungroup", part })));
  announce(done);
  const members = groups.flatMap(([, own]) => own);
  void done.then((problem) => {
    if (problem) return;
    selectBlocks(members);
    useView.setState({ focusOn: members[0] });
  });
}

export function renameSelected(): void {
  if (selectedBlocks(useView.getState()).length === 1 && selectedPaths().length > 0)
    useView.setState({ dialog: "rename" });
}

export function deleteSelected(): void {
  const state = currentState();
  const { wire } = find(state, useView.getState().selection);
  const [removal, gone] = [wire && removalOf(state, wire), selectedPaths()];
  const edits = removal ? [removal] : gone.map((block): Edit => ({ op: "delete", block }));
  if (edits.length === 0) return;
  // The keys go on working from a neighbour, or from the canvas if none is left.
  const wires = allScopes(flatDrawingOf(state)).flatMap((scope) => scope.wires);
  const neighbours = [
    ...wires.filter(({ to }) => gone.includes(to)).map(({ from }) => from),
    ...wires.filter(({ from }) => gone.includes(from)).map(({ to }) => to),
    ...(wire ? [wire.from, wire.to] : []),
  ];
  const isDrawn = (path: string): boolean => !!document.querySelector(`[data-block="${CSS.escape(path)}"]`);
  const focusOn = neighbours.find((path) => !gone.includes(path) && isDrawn(path));
  document.querySelector<HTMLElement>(".canvas")?.focus();
  const done = edit(...edits);
  announce(done);
  void done.then((problem) => {
    if (problem) return;
    select(undefined);
    useView.setState({ focusOn });
  });
}
