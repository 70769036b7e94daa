/** Copies of blocks, with the wires between them. They outlive the definition that they came from. */

import { create } from "zustand";
import type { Edit, Pair, State } from "../api/types";
import { flatDrawingOf } from "../graph/drawing";
import { allScopes, join, lastStep } from "../graph/scopes";
import { blockOfEnd, partOf } from "../graph/sketch";
import { groupOf } from "../graph/written";
import { announce, edit } from "../state/commands";
import { currentState } from "../state/server";
import { selectBlocks, selectedBlocks, useView } from "../state/view";
import { freeName } from "./adding";
import { placesIn } from "./places";
import { deleteSelected, selectedPaths } from "./selection";

/** From a block with a place of its own to its copy. */
const SHIFT: Pair = [24, 66];

interface Copied {
  blocks: { path: string; type: string }[];
  /** `to` keeps the number of a join's input. */
  wires: [from: string, to: string][];
  /** The scope that they were drawn in. */
  scope: string;
  /** The parts that were copied as wholes, each with the paths of its blocks. */
  groups: [path: string, members: string[]][];
  /** The definition that they came from, as it was then. */
  from?: Pick<State, "name" | "text">;
}

export const useClipboard = create<Copied>(() => ({ blocks: [], wires: [], scope: "", groups: [] }));

function copyOf(state: State, path: string): Copied["blocks"] {
  const item = allScopes(flatDrawingOf(state))
    .flatMap(({ items }) => items)
    .find((each) => each.path === path);
  return item?.type ? [{ path, type: item.type }] : [];
}

function selectionCopied(): Copied {
  const state = currentState();
  const blocks = selectedPaths().flatMap((path) => copyOf(state, path));
  const isCopied = (end: string): boolean => blocks.some(({ path }) => path === blockOfEnd(end));
  const wires = (state.sketch ?? []).flatMap((part) =>
    part.wires.map(([from, to]): [string, string] => [join(part.name, from), join(part.name, to)]),
  );
  const first = blocks[0]?.path ?? "";
  const selected = selectedBlocks(useView.getState());
  const groups = Object.entries(state.notes.groups).filter(([path]) => selected.includes(path));
  const scope = (groups.length > 0 ? undefined : groupOf(state, first)) ?? partOf(state, first)?.name ?? "";
  const from = { name: state.name, text: state.text };
  return { blocks, wires: wires.filter((wire) => wire.every(isCopied)), scope, groups, from };
}

function insert({ blocks, wires, scope, groups, from: source }: Copied): void {
  const state = currentState();
  // A part cannot lie in another.
  const loose = placesIn(state).filter(({ wire, within }) => !wire && !(within && groups.length > 0));
  const { entered } = useView.getState();
  const at = (path: string): (typeof loose)[number] | undefined =>
    loose.find(({ id }) => id === `in ${path}`);
  const place = (entered ? at(entered) : undefined) ?? at(scope) ?? loose.findLast(({ within }) => !within);
  if (!place || !source || blocks.length === 0) return;
  const names: string[] = [];
  const originals = [...blocks.map(({ path }) => path), ...groups.map(([path]) => path)];
  for (const name of originals.map(lastStep)) {
    const isFree = freeName(name, place.part, names) === name;
    names.push(isFree ? name : freeName(name.replace(/_\d+$/, ""), place.part, names));
  }
  const paths = names.map((name) => join(place.part.name, name));
  const renamed = (end: string): string => {
    const block = blockOfEnd(end);
    return paths[originals.indexOf(block)] + end.slice(block.length);
  };
  const edits: Edit[] = [
    {
      op: "paste",
      ...source,
      blocks: blocks.map(({ path, type }) => ({ from: path, type, block: renamed(path) })),
      within: place.within,
    },
    ...wires.map(([from, to]): Edit => ({ op: "connect", from: renamed(from), to: renamed(to) })),
    ...groups.map(([path, members]): Edit => ({
      op: "group",
      blocks: members.map(renamed),
      name: lastStep(renamed(path)),
    })),
  ];
  // Beside their originals, if those are still here, and clear of earlier copies.
  const outermost = originals.filter((path) => groups.every(([, members]) => !members.includes(path)));
  const placed = outermost.flatMap((path) => {
    const at = state.notes.places[path];
    return at && place.id === `in ${scope}` ? { path, at } : [];
  });
  const shifted = ([x, y]: Pair, times: number): Pair => [x + times * SHIFT[0], y + times * SHIFT[1]];
  const taken = new Set(Object.values(state.notes.places).map(String));
  let times = 1;
  while (placed.some(({ at }) => taken.has(String(shifted(at, times))))) times++;
  const places = Object.fromEntries(placed.map(({ path, at }) => [renamed(path), shifted(at, times)]));
  const done = edit(...edits, { op: "move", places });
  announce(done);
  void done.then((problem) => {
    if (problem) return;
    const copies = outermost.map(renamed);
    selectBlocks(copies);
    const around = [place.part.name, place.within ?? ""].filter((path) => path && path !== entered);
    useView.setState(({ opened }) => ({ opened: [...new Set([...opened, ...around])], focusOn: copies[0] }));
  });
}

export function copy(): void {
  const copied = selectionCopied();
  if (copied.blocks.length > 0) useClipboard.setState(copied);
}

export function cut(): void {
  if (selectedPaths().length === 0) return;
  copy();
  deleteSelected();
}

export function paste(): void {
  insert(useClipboard.getState());
}

export function duplicate(): void {
  insert(selectionCopied());
}
