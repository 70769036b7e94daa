/** Copies of blocks, with the wires between them. They outlive the definition that they came from. */

import { create } from "zustand";
import { announce, edit } from "../api/commands";
import type { Edit, Pair, State, Value } from "../api/types";
import { flatDrawingOf } from "../graph/drawing";
import { allScopes, join, lastStep } from "../graph/scopes";
import { blockOfEnd, partOf } from "../graph/sketch";
import { groupOf, keysOf } from "../graph/written";
import { placesIn } from "../inspector/places";
import { currentState } from "../state/server";
import { selectBlocks, useView } from "../state/view";
import { freeName } from "./adding";
import { selectedPaths } from "./selection";

/** From a block with a place of its own to its copy. */
const SHIFT: Pair = [24, 66];

interface Copied {
  blocks: { path: string; type: string; params: Record<string, string>; place?: Pair }[];
  /** `to` keeps the number of a join's input. */
  wires: [from: string, to: string][];
  /** The scope that they were drawn in. */
  scope: string;
}

export const useClipboard = create<Copied>(() => ({ blocks: [], wires: [], scope: "" }));

function tomlOf(value: Value): string {
  if (Array.isArray(value)) return `[${value.map(tomlOf).join(", ")}]`;
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  const keys = Object.entries(value).map(([key, each]) => `${JSON.stringify(key)} = ${tomlOf(each)}`);
  return `{ ${keys.join(", ")} }`;
}

function copyOf(state: State, path: string): Copied["blocks"] {
  const item = allScopes(flatDrawingOf(state))
    .flatMap(({ items }) => items)
    .find((each) => each.path === path);
  if (!item?.type) return [];
  const { type, ...keys } = keysOf(state, path);
  // A block of a library part has no line in this text, so it is copied as it runs.
  const running = type === undefined ? item.block : undefined;
  const params = Object.entries({ ...running?.values, ...keys }).map(([key, value]): [string, string] => [
    key,
    tomlOf(value),
  ]);
  return [
    {
      path,
      type: item.type,
      params: { ...running?.written, ...Object.fromEntries(params) },
      place: state.notes.places[path],
    },
  ];
}

function selectionCopied(): Copied {
  const state = currentState();
  const blocks = selectedPaths().flatMap((path) => copyOf(state, path));
  const isCopied = (end: string): boolean => blocks.some(({ path }) => path === blockOfEnd(end));
  const wires = (state.sketch ?? []).flatMap((part) =>
    part.wires.map(([from, to]): [string, string] => [join(part.name, from), join(part.name, to)]),
  );
  const first = blocks[0]?.path ?? "";
  const scope = groupOf(state, first) ?? partOf(state, first)?.name ?? "";
  return { blocks, wires: wires.filter((wire) => wire.every(isCopied)), scope };
}

function insert({ blocks, wires, scope }: Copied): void {
  const state = currentState();
  const loose = placesIn(state).filter(({ wire }) => !wire);
  const { entered } = useView.getState();
  const at = (path: string): (typeof loose)[number] | undefined =>
    loose.find(({ id }) => id === `in ${path}`);
  const place = (entered ? at(entered) : undefined) ?? at(scope) ?? loose.findLast(({ within }) => !within);
  if (!place || blocks.length === 0) return;
  const names: string[] = [];
  for (const { path } of blocks) names.push(freeName(lastStep(path).replace(/_\d+$/, ""), place.part, names));
  const paths = names.map((name) => join(place.part.name, name));
  const renamed = (end: string): string => {
    const block = blockOfEnd(end);
    return paths[blocks.findIndex(({ path }) => path === block)] + end.slice(block.length);
  };
  const edits: Edit[] = [
    ...blocks.map(({ path, type, params }): Edit => ({
      op: "add",
      block: renamed(path),
      type,
      params,
      within: place.within,
    })),
    ...wires.map(([from, to]): Edit => ({ op: "connect", from: renamed(from), to: renamed(to) })),
  ];
  // Beside their originals, if those are still here, and clear of earlier copies.
  const placed = blocks.flatMap(({ path, place: at }) =>
    at && place.id === `in ${scope}` && state.notes.places[path] ? { path, at } : [],
  );
  const shifted = ([x, y]: Pair, times: number): Pair => [x + times * SHIFT[0], y + times * SHIFT[1]];
  const taken = new Set(Object.values(state.notes.places).map(String));
  let times = 1;
  while (placed.some(({ at }) => taken.has(String(shifted(at, times))))) times++;
  const places = Object.fromEntries(placed.map(({ path, at }) => [renamed(path), shifted(at, times)]));
  const done = edit(...edits, { op: "move", places });
  announce(done);
  void done.then((problem) => {
    if (problem) return;
    selectBlocks(paths);
    const around = [place.part.name, place.within ?? ""].filter((path) => path && path !== entered);
    useView.setState(({ opened }) => ({ opened: [...new Set([...opened, ...around])], focusOn: paths[0] }));
  });
}

export function copy(): void {
  const copied = selectionCopied();
  if (copied.blocks.length > 0) useClipboard.setState(copied);
}

export function paste(): void {
  insert(useClipboard.getState());
}

export function duplicate(): void {
  insert(selectionCopied());
}
