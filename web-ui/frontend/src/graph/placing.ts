/** What both layouts give, and share. */

import type { Pair } from "../api/types";
import { isPart, type Item, join, type Scope, type Wire } from "./scopes";

export const BLOCK = { narrowest: 110, widest: 170, height: 50 };
export const ROW_GAP = 16;
/** Left free on either side, for the wires that lead to the next row. */
export const MARGIN = 18;
export const HEADER = 32;
const FOOTER = 10;

export interface Arrangement {
  /** The parts and blocks that show what is inside them. */
  opened: string[];
  /** Of the blocks that were moved, from the corner of their scope. */
  places: Map<string, Pair>;
}

export interface Box {
  item: Item;
  /** The path of the scope that it lies in. */
  scope: string;
  isOpen: boolean;
  x: number;
  y: number;
  width: number;
  height: number;
}

export interface Route {
  wire: Wire;
  points: Pair[];
}

export interface Layout {
  boxes: Box[];
  routes: Route[];
  /** The `in` and `out` of each open scope. */
  ports: { path: string; at: Pair }[];
  /** Of each open scope, the outer before the inner. */
  corners: [scope: string, at: Pair][];
  bottom: number;
  right: number;
}

export interface Stop {
  entry: Pair;
  exit: Pair;
}

export function heightAround(inside: Layout, top: number): number {
  return inside.bottom + FOOTER - top;
}

/** Adds an open item to `layout`, around what is inside it. */
export function placeOpen(
  layout: Layout,
  scope: Scope,
  item: Item,
  inside: Layout,
  [x, y]: Pair,
): Stop & { box: Box } {
  const box = {
    item,
    scope: scope.path,
    isOpen: true,
    x,
    y,
    width: inside.right - x,
    height: heightAround(inside, y),
  };
  const port = (name: string): Pair | undefined =>
    inside.ports.find(({ path }) => path === join(item.path, name))?.at;
  layout.boxes.push(box, ...inside.boxes);
  layout.routes.push(...inside.routes);
  layout.ports.push(...inside.ports);
  layout.corners.push(...inside.corners);
  layout.right = Math.max(layout.right, inside.right + MARGIN);
  // The blocks of a chain lead nowhere: what goes on is the output of their host.
  const exit = isPart(item) ? port("out") : undefined;
  return { box, entry: port("in") ?? [x, y], exit: exit ?? [inside.right, y + HEADER / 2] };
}
