/** The running graph as a tree: each part, and each block with in-line stages, holds a scope. */

import type { Block, Items } from "../api/types";

export interface Item {
  path: string;
  /** Of a part, the definition that it uses, if that is known. */
  type: string;
  /** Absent for a part, and for a block that does not run yet. */
  block?: Block;
  inner?: Scope;
  /** The running blocks that it stands for. */
  members: Block[];
}

export interface Wire {
  id: string;
  /** The paths of two items of one scope, or of its own `in` and `out`. */
  from: string;
  to: string;
  /** The running block whose output it carries. */
  feeder?: Block;
  items?: Items | null;
}

export interface Scope {
  path: string;
  items: Item[];
  wires: Wire[];
}

export function join(scope: string, name: string): string {
  return scope ? `${scope}.${name}` : name;
}

export function prefixOf(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf(".")));
}

export function nameOf(path: string): string {
  return path.slice(path.lastIndexOf(".") + 1);
}

export function wireBetween(from: string, to: string, feeder?: Block): Wire {
  return { id: `${from} > ${to}`, from, to, feeder, items: feeder?.output };
}

/** A part is a group of blocks, as opposed to a block that runs others in line. */
export function isPart(item: Item): boolean {
  return item.inner !== undefined && !item.block;
}

/** The paths that lead to a block, outermost first and its own last. */
export function lineage(path: string, blocks: Block[]): string[] {
  const parent = blocks.find(({ name }) => name === path)?.within ?? prefixOf(path);
  return parent ? [...lineage(parent, blocks), path] : [path];
}

export function scopesOf(blocks: Block[]): Scope {
  const root: Scope = { path: "", items: [], wires: [] };
  const items = new Map<string, Item>();
  const scopeOf = (path: string | undefined): Scope => {
    const item = path === undefined ? undefined : items.get(path);
    return item ? (item.inner ??= { path: item.path, items: [], wires: [] }) : root;
  };
  for (const block of blocks) {
    lineage(block.name, blocks).forEach((path, depth, line) => {
      const item = items.get(path) ?? { path, type: "", members: [] };
      if (!items.has(path)) scopeOf(line[depth - 1]).items.push(item);
      items.set(path, item);
      item.members.push(block);
      if (path === block.name) Object.assign(item, { block, type: block.type });
    });
  }

  function addWire(feeder: Block, fed: Block): void {
    const [from, to] = [lineage(feeder.name, blocks), lineage(fed.name, blocks)];
    const shared = from.filter((path, depth) => path === to[depth]).length;
    // The first in-line stage names its host, but takes what the host takes.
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
