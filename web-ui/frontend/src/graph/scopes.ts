/** The running graph as a tree: each part, and each block that runs a chain, holds a scope. */

import type { Block, Items, State } from "../api/types";

export interface Item {
  path: string;
  /** As its part's wires write it. */
  name: string;
  /** Of a part, the definition that it uses, if that is known. */
  type: string;
  /** Absent for a part, and for a block that does not run yet. */
  block?: Block;
  inner?: Scope;
  /** The running blocks that it stands for. */
  members: Block[];
  /** What it takes and gives, as far as that is known. */
  ports?: { input?: Items[]; output?: Items };
  /** Whether it is a part that was made of a selection. Its blocks are wired like their neighbours. */
  isGroup?: boolean;
}

export interface Wire {
  id: string;
  /** The paths of two items of one scope, or of its own `in` and `out`. */
  from: string;
  to: string;
  /** The running block whose output it carries. */
  feeder?: Block;
  items?: Items | null;
  /** Why its ends do not fit, and the types that would join them, in turn. */
  misfit?: { why: string; converters: string[] };
  /** The wire as it is written, if it is drawn to the edge of a group. */
  real?: Wire;
}

export interface Scope {
  path: string;
  items: Item[];
  wires: Wire[];
}

export function join(scope: string, name: string): string {
  return scope ? `${scope}.${name}` : name;
}

/**
 * A path as the part that holds it, and its name there. The dots alone do not tell: the blocks of a library
 * part are wired like any others, under names such as `burst.header.mixer`.
 */
export function splitPath({ sketch }: State, path: string): [part: string, name: string] {
  const declared = (sketch ?? []).flatMap((part) =>
    part.blocks.map(([name]) => ({ part: part.name, path: join(part.name, name) })),
  );
  const part =
    declared.find((block) => block.path === path)?.part ??
    declared.findLast((block) => path.startsWith(`${block.path}.`))?.path ??
    path.slice(0, Math.max(0, path.indexOf(".")));
  return [part, part ? path.slice(part.length + 1) : path];
}

export function nameIn(state: State, path: string): string {
  return splitPath(state, path)[1];
}

export function lastStep(path: string): string {
  return path.slice(path.lastIndexOf(".") + 1);
}

export function wireBetween(from: string, to: string, feeder?: Block): Wire {
  return { id: `${from} > ${to}`, from, to, feeder, items: feeder?.output };
}

/** A part is a group of blocks, as opposed to a block that runs others in a chain. */
export function isPart(item: Item): boolean {
  return item.inner !== undefined && !item.block;
}

/** The paths that lead to a block, outermost first and its own last. */
export function lineage(state: State, path: string): string[] {
  const parent = state.graph.blocks.find(({ name }) => name === path)?.within ?? splitPath(state, path)[0];
  return parent ? [...lineage(state, parent), path] : [path];
}

export function scopesOf(state: State): Scope {
  const { blocks } = state.graph;
  const root: Scope = { path: "", items: [], wires: [] };
  const items = new Map<string, Item>();
  const scopeOf = (path: string | undefined): Scope => {
    const item = path === undefined ? undefined : items.get(path);
    return item ? (item.inner ??= { path: item.path, items: [], wires: [] }) : root;
  };
  for (const block of blocks) {
    lineage(state, block.name).forEach((path, depth, line) => {
      const item = items.get(path) ?? { path, name: nameIn(state, path), type: "", members: [] };
      if (!items.has(path)) scopeOf(line[depth - 1]).items.push(item);
      items.set(path, item);
      item.members.push(block);
      if (path === block.name) Object.assign(item, { block, type: block.type });
    });
  }

  function addWire(feeder: Block, fed: Block): void {
    const [from, to] = [lineage(state, feeder.name), lineage(state, fed.name)];
    const shared = from.filter((path, depth) => path === to[depth]).length;
    // The first block of a chain names its host, but takes what the host takes.
    const isFirstStage = shared === from.length;
    const carried = isFirstStage ? items.get(feeder.from[0] ?? "")?.block : feeder;
    const add = (scope: Scope, start: string | undefined, end: string | undefined): void => {
      const wire = wireBetween(start ?? join(scope.path, "in"), end ?? join(scope.path, "out"), carried);
      if (scope.wires.every(({ id }) => id !== wire.id)) scope.wires.push({ ...wire, items: fed.input });
    };
    for (let depth = shared + 1; depth < from.length; depth++)
      add(scopeOf(from[depth - 1]), from[depth], undefined);
    add(scopeOf(to[shared - 1]), from[shared], to[shared]);
    for (let depth = shared + 1; depth < to.length; depth++)
      add(scopeOf(to[depth - 1]), undefined, to[depth]);
  }
  for (const block of blocks) {
    for (const name of block.from) {
      const feeder = items.get(name)?.block;
      if (feeder) addWire(feeder, block);
    }
  }
  return root;
}

export function allScopes(scope: Scope): Scope[] {
  return [scope, ...scope.items.flatMap(({ inner }) => (inner ? allScopes(inner) : []))];
}
