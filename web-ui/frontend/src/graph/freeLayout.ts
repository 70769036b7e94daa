/** A scope whose blocks stand where the user has put them. */

import type { Pair } from "../api/types";
import {
  type Arrangement,
  BLOCK,
  type Box,
  HEADER,
  heightAround,
  type Layout,
  MARGIN,
  placeOpen,
  ROW_GAP,
  type Stop,
} from "./placing";
import { type Item, join, type Scope } from "./scopes";

/** The straight piece of a wire at each of its ends. */
const STUB = 8;

type Rectangle = Pick<Box, "x" | "y" | "width" | "height">;
type End = Stop & { box: Rectangle };

function overlap(a: Rectangle, b: Rectangle): boolean {
  return a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;
}

function routeBetween(from: End, to: End): Pair[] {
  const [[x0, y0], [x1, y1]] = [from.exit, to.entry];
  if (x1 - x0 >= STUB) {
    const x = x1 - Math.min((x1 - x0) / 2, 3 * STUB);
    return y0 === y1 ? [from.exit, to.entry] : [from.exit, [x, y0], [x, y1], to.entry];
  }
  // It leads back: between the two if there is room, and else below both.
  const [upper, lower] = from.box.y < to.box.y ? [from.box, to.box] : [to.box, from.box];
  const hasRoom = upper.y + upper.height + STUB <= lower.y;
  const gutter = hasRoom ? lower.y - STUB : Math.max(upper.y + upper.height, lower.y + lower.height) + STUB;
  const back = x1 - STUB - 3;
  return [from.exit, [x0 + STUB, y0], [x0 + STUB, gutter], [back, gutter], [back, y1], to.entry];
}

export function layOutFreely(
  scope: Scope,
  { opened, places }: Arrangement,
  [left, top]: Pair,
  width: number,
  layOutInside: (inner: Scope, corner: Pair) => Layout,
): Layout {
  const result: Layout = {
    boxes: [],
    routes: [],
    ports: [],
    corners: [[scope.path, [left, top]]],
    bottom: top,
    right: left + width,
  };
  const ends = new Map<string, End>();
  const own: Box[] = [];

  function place(item: Item, [x, wanted]: Pair): void {
    const inner = opened.includes(item.path) ? item.inner : undefined;
    const trial = inner && layOutInside(inner, [x, HEADER]);
    const area = {
      x,
      y: wanted,
      width: trial ? trial.right - x : BLOCK.narrowest,
      height: trial ? heightAround(trial, 0) : BLOCK.height,
    };
    // An open part is larger than the place that it was given, so what it would cover moves down.
    const isInTheWay = (other: Box): boolean => (other.isOpen || !!inner) && overlap(area, other);
    for (let other; (other = own.find(isInTheWay));) area.y = other.y + other.height + ROW_GAP;
    const middle = area.y + area.height / 2;
    const end: Stop & { box: Box } = inner
      ? placeOpen(result, scope, item, layOutInside(inner, [x, area.y + HEADER]), [x, area.y])
      : {
          box: { ...area, item, scope: scope.path, isOpen: false },
          entry: [x, middle],
          exit: [x + area.width, middle],
        };
    if (!inner) result.boxes.push(end.box);
    own.push(end.box);
    ends.set(item.path, end);
    result.bottom = Math.max(result.bottom, area.y + area.height);
    result.right = Math.max(result.right, x + area.width + MARGIN);
  }

  const placed = scope.items.flatMap((item) => {
    const [x, y] = places.get(item.path) ?? [];
    return x === undefined || y === undefined ? [] : { item, x: left + x, y: top + y };
  });
  placed.sort((a, b) => a.y - b.y || a.x - b.x).forEach(({ item, x, y }) => place(item, [x, y]));
  // Blocks without a place follow in rows below.
  const pitch = BLOCK.narrowest + MARGIN;
  const [most, below] = [Math.max(1, Math.floor((width - MARGIN) / pitch)), result.bottom + ROW_GAP];
  scope.items
    .filter(({ path }) => !ends.has(path))
    .forEach((item, index) =>
      place(item, [
        left + MARGIN + pitch * (index % most),
        below + Math.floor(index / most) * (BLOCK.height + ROW_GAP),
      ]),
    );

  const [inPath, outPath] = [join(scope.path, "in"), join(scope.path, "out")];
  const first = ends.get(scope.wires.find(({ from }) => from === inPath)?.to ?? "");
  const last = ends.get(scope.wires.find(({ to }) => to === outPath)?.from ?? "");
  const usual = top + BLOCK.height / 2;
  const ports: [string, Pair][] = [
    [inPath, [left, first?.entry[1] ?? usual]],
    [outPath, [result.right, last?.exit[1] ?? usual]],
  ];
  for (const [path, at] of ports) {
    result.ports.push({ path, at });
    ends.set(path, { entry: at, exit: at, box: { x: at[0], y: at[1], width: 0, height: 0 } });
  }
  for (const wire of scope.wires) {
    const [from, to] = [ends.get(wire.from), ends.get(wire.to)];
    if (from && to) result.routes.push({ wire, points: routeBetween(from, to) });
  }
  return result;
}
