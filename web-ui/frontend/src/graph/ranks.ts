import { Graph, layout } from "@dagrejs/dagre";
import { type Item, join, type Scope, type Wire } from "./scopes";

/** An item, or a wire that only passes through. */
export type Cell = Item | Wire;

/** A scope as one long line of columns. Dagre decides the columns, and the order within each. */
export function columnsOf(scope: Scope): Cell[][] {
  const graph = new Graph().setGraph({ rankdir: "LR" });
  // Dagre keeps its nodes in plain objects, so they go by number rather than by a user's name.
  const keys = new Map(scope.items.map(({ path }, index) => [path, `n${index}`]));
  keys.forEach((key) => graph.setNode(key, { width: 10, height: 10 }));
  for (const { from, to } of scope.wires) {
    const [start, end] = [keys.get(from), keys.get(to)];
    if (start && end && start !== end) graph.setEdge(start, end, {});
  }
  layout(graph);

  type Point = { x: number; y: number };
  const placeOf = (path: string): Point | undefined => graph.node(keys.get(path) ?? "") as Point | undefined;
  const xs = [...new Set(scope.items.map(({ path }) => placeOf(path)?.x ?? 0))].sort((a, b) => a - b);
  return xs.map((x) => {
    const placed: [Cell, number][] = [];
    for (const item of scope.items) {
      const place = placeOf(item.path);
      if (place?.x === x) placed.push([item, place.y]);
    }
    for (const wire of scope.wires) {
      const start = wire.from === join(scope.path, "in") ? -Infinity : (placeOf(wire.from)?.x ?? x);
      const end = wire.to === join(scope.path, "out") ? Infinity : (placeOf(wire.to)?.x ?? x);
      if (start >= x || end <= x) continue;
      const edge = graph.edge(keys.get(wire.from) ?? "", keys.get(wire.to) ?? "") as
        { points: Point[] } | undefined;
      placed.push([wire, edge?.points.find((point) => point.x === x)?.y ?? Number.MAX_SAFE_INTEGER]);
    }
    return placed.sort((a, b) => a[1] - b[1]).map(([cell]) => cell);
  });
}
