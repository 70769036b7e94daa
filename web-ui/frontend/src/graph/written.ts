/** What a text that cannot run says of its blocks. The server knows the values only of the graph that runs. */

import { parse } from "smol-toml";
import type { State, Value } from "../api/types";
import { lastStep, splitPath } from "./scopes";

type Table = Record<string, Value>;

const documents = new WeakMap<State, Table>();

function parsed(text: string): Table {
  try {
    return parse(text) as Table;
  } catch {
    return {};
  }
}

function tableAt(state: State, ...keys: string[]): Table | undefined {
  const document = documents.get(state) ?? parsed(state.text);
  documents.set(state, document);
  return keys.filter(Boolean).reduce<Table | undefined>((table, key) => table?.[key] as Table, document);
}

/** What `[set]` says of a block. A block from a library part has no other place for its settings. */
export function settingsOf(state: State, path: string): Table {
  return Object.fromEntries(
    Object.entries(tableAt(state, "set") ?? {})
      .filter(([key]) => key.startsWith(`${path}.`))
      .map(([key, value]) => [key.slice(path.length + 1), value]),
  );
}

/** The path of the group that a block lies in. */
export function groupOf({ notes }: State, path: string): string | undefined {
  return Object.entries(notes.groups).find(([, members]) => members.includes(path))?.[0];
}

/** A block's own line, with its settings over that. */
export function keysOf(state: State, path: string): Table {
  const [part, name] = splitPath(state, path);
  const group = groupOf(state, path);
  return { ...tableAt(state, group ? lastStep(group) : part, "blocks", name), ...settingsOf(state, path) };
}
