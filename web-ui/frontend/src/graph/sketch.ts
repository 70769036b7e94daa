/** The definition as it is written, which is what can be edited. */

import type { BlockType, Edit, PartSketch, State } from "../api/types";
import { allScopes, type Item, join, type Scope, splitPath, type Wire, wireBetween } from "./scopes";
import { settingsOf } from "./written";

/** A wire's end, without the number of a join's input. */
export function blockOfEnd(end: string): string {
  return end.replace(/\.\d+$/, "");
}

/** The part that declares a block, or whose `in` or `out` the path is. */
export function partOf(state: State, path: string): PartSketch | undefined {
  const [partName, name] = splitPath(state, path);
  const part = state.sketch?.find((each) => each.name === partName);
  const isPort = part?.name && (name === "in" || name === "out");
  return isPort || part?.blocks.some(([declared]) => declared === name) ? part : undefined;
}

/** The edit that takes a wire away, unless the definition does not write it. */
export function removalOf(state: State, drawn: Wire): Extract<Edit, { to: string }> | undefined {
  const wire = drawn.real ?? drawn;
  const part = partOf(state, wire.from);
  const written = part?.wires.find(
    ([from, to]) => join(part.name, from) === wire.from && join(part.name, blockOfEnd(to)) === wire.to,
  );
  return part && written && { op: "disconnect", from: wire.from, to: join(part.name, written[1]) };
}

/** The ends by which a block is fed. Of a join, those in use and a free one. */
export function inputsOf(part: PartSketch, name: string, types: Map<string, BlockType>): string[] {
  const ports = types.get(part.blocks.find(([declared]) => declared === name)?.[1] ?? "")?.ports[0];
  if (ports?.role !== "join") return ports?.role === "source" ? [] : [name];
  const used = part.wires.map(([, to]) => to).filter((to) => blockOfEnd(to) === name);
  let free = 0;
  while (used.includes(`${name}.${free}`)) free++;
  return [...used.sort((a, b) => a.localeCompare(b, "en", { numeric: true })), `${name}.${free}`];
}

function sketchedScope(state: State, part: PartSketch, running: Scope | undefined): Scope {
  const known = running?.items ?? [];
  const inChains = known.flatMap(({ members }) =>
    members.filter(({ within }) => within).map(({ name }) => name),
  );
  const items = part.blocks
    .map(([name, declared]): Item => {
      const path = join(part.name, name);
      const swapped = settingsOf(state, path).type;
      const type = typeof swapped === "string" ? swapped : declared;
      const old = known.find((item) => item.path === path);
      // Only the server can tell what type an expression gives.
      if (old && /^[=$]/.test(type)) return { ...old, name };
      return old && (!old.block || old.type === type)
        ? { ...old, name, type }
        : { path, name, type, members: [] };
    })
    .filter(({ path }) => !inChains.includes(path));
  const ends = [
    ...items.map(({ path }) => path),
    ...(part.name ? [`${part.name}.in`, `${part.name}.out`] : []),
  ];
  const wires = part.wires
    .map(([from, to]) => {
      const start = join(part.name, from);
      const feeder = running?.wires.find((wire) => wire.from === start)?.feeder;
      return wireBetween(start, join(part.name, blockOfEnd(to)), feeder);
    })
    .filter(({ from, to }) => ends.includes(from) && ends.includes(to));
  return { path: part.name, items, wires: [...new Map(wires.map((wire) => [wire.id, wire])).values()] };
}

/** The running graph, with the written blocks and wires in place of its own. */
export function withSketch(state: State, root: Scope, parts: PartSketch[]): Scope {
  const scopeOf = (part: PartSketch): Scope =>
    sketchedScope(
      state,
      part,
      allScopes(root).find(({ path }) => path === part.name),
    );
  const plain = parts.find(({ name }) => name === "");
  if (plain) return scopeOf(plain);
  const absent = parts.filter(({ name }) => root.items.every(({ path }) => path !== name));
  const items = [
    ...root.items,
    ...absent.map(({ name }): Item => ({ path: name, name, type: "", members: [] })),
  ];
  return {
    ...root,
    items: items.map((item) => {
      const part = parts.find(({ name }) => name === item.path);
      return part ? { ...item, inner: scopeOf(part) } : item;
    }),
  };
}
