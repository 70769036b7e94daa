import { Graph, layout } from "@dagrejs/dagre";
import { type Item, join, type Scope, type Wire } from "./scopes";

/** An item, or a wire that only passes through. */
export type Cell = Item | Wire;

export interface Column {
  cells: Cell[];
  /** Whether it is the first of a group that no wire joins to those before. */
  isFirst: boolean;
}

interface Point {
  x: number;
  y: number;
}

/** The groups of items that wires join, in the order of their first items. */
function groupsOf({ items, wires }: Scope): Item[][] {
  let groups = items.map((item) => [item]);
  for (const { from, to } of wires) {
    const [first, second] = groups.filter((group) => group.some(({ path }) => path === from || path === to));
    if (!first || !second) continue;
    first.push(...second);
    groups = groups.filter((group) => group !== second);
  }
  return groups.map((group) => items.filter((item) => group.includes(item)));
}

/** Dagre decides the columns, and the order within each. */
function rank(items: Item[], wires: Wire[]): Cell[][] {
  const graph = new Graph().setGraph({ rankdir: "LR" });
  // Dagre keeps its nodes in plain objects, so they go by number rather than by a user's name.
  const keys = new Map(items.map(({ path }, index) => [path, `n${index}`]));
  const keyOf = (path: string): string => keys.get(path) ?? "";
  const own = wires.filter(({ from, to }) => keys.has(from) && keys.has(to) && from !== to);
  keys.forEach((key) => graph.setNode(key, { width: 10, height: 10 }));
  own.forEach(({ from, to }) => graph.setEdge(keyOf(from), keyOf(to), {}));
  layout(graph);

  const placeOf = (path: string): Point => graph.node(keyOf(path)) as Point;
  const pointsOf = ({ from, to }: Wire): Point[] =>
    (graph.edge(keyOf(from), keyOf(to)) as { points: Point[] }).points;
  const xs = [...new Set(items.map(({ path }) => placeOf(path).x))].sort((a, b) => a - b);
  const columns = xs.map((x) => {
    const standing = items
      .filter(({ path }) => placeOf(path).x === x)
      .map((cell) => ({ cell, y: placeOf(cell.path).y }));
    const passing = own
      .filter(({ from, to }) => placeOf(from).x < x && x < placeOf(to).x)
      .map((cell) => ({ cell, y: pointsOf(cell).find((point) => point.x === x)?.y ?? 0 }));
    return [...standing, ...passing].sort((a, b) => a.y - b.y).map(({ cell }) => cell);
  });
  // Upside down has no more crossings, so take the way that puts what was written first on top.
  const [upper, lower] =
    columns
      .map((cells) => cells.flatMap((cell) => ("path" in cell ? items.indexOf(cell) : [])))
      .find((places) => places.length > 1) ?? [];
  return (upper ?? 0) > (lower ?? 0) ? columns.map((cells) => cells.toReversed()) : columns;
}

function rankAll(scope: Scope): Column[] {
  const columns = groupsOf(scope).flatMap((group) =>
    rank(group, scope.wires).map((cells, index) => ({ cells, isFirst: index === 0 })),
  );
  const indexOf = (path: string): number =>
    columns.findIndex(({ cells }) => cells.some((cell) => "path" in cell && cell.path === path));
  // The scope's own ends lie before the first column and after the last.
  for (const wire of scope.wires) {
    const [isIn, isOut] = [wire.from === join(scope.path, "in"), wire.to === join(scope.path, "out")];
    if (!isIn && !isOut) continue;
    const passed = columns.slice(isIn ? 0 : indexOf(wire.from) + 1, isOut ? undefined : indexOf(wire.to));
    passed.forEach(({ cells }) => cells.push(wire));
  }
  return columns;
}

const ranked = new WeakMap<Scope, Column[]>();

/** A scope as one long line of columns. It is laid out again at each step of a drag. */
export function columnsOf(scope: Scope): Column[] {
  const columns = ranked.get(scope) ?? rankAll(scope);
  ranked.set(scope, columns);
  return columns;
}
