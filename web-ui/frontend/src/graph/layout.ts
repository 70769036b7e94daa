/** Wraps a scope's columns like lines of text, so that a long chain needs no zooming. */

import type { Pair } from "../api/types";
import { layOutFreely } from "./freeLayout";
import {
  type Arrangement,
  BLOCK,
  HEADER,
  type Layout,
  MARGIN,
  placeOpen,
  ROW_GAP,
  type Stop as Ends,
} from "./placing";
import { type Cell, type Column, columnsOf } from "./ranks";
import { type Item, join, type Scope } from "./scopes";

const COLUMN_GAP = 18;
const LANE_GAP = 8;
/** Between two wires that run side by side. */
const TRACK = 4;
/** The width of a margin that all its tracks share. */
const TRACKS_WIDTH = 6;

/** Where a wire enters and leaves a cell. */
interface Stop extends Ends {
  cell?: Cell;
  row: number;
}

function isItem(cell: Cell): cell is Item {
  return "path" in cell;
}

/** An open item takes the whole width, so its column is a row by itself. */
function wrap(columns: Column[], most: number, isOpen: (cell: Cell) => boolean): Cell[][][] {
  const rows: Cell[][][] = [];
  for (const { cells, isFirst } of columns) {
    const row = rows.at(-1);
    if (row && !isFirst && row.length < most && ![...row.flat(), ...cells].some(isOpen)) row.push(cells);
    else rows.push([cells]);
  }
  return rows;
}

export function layOut(scope: Scope, arrangement: Arrangement, [left, top]: Pair, width: number): Layout {
  const { opened, places } = arrangement;
  const layOutInside = (inner: Scope, corner: Pair): Layout =>
    layOut(inner, arrangement, corner, width - 2 * MARGIN);
  if (scope.items.some(({ path }) => places.has(path))) {
    return layOutFreely(scope, arrangement, [left, top], width, layOutInside);
  }
  const isOpen = (cell: Cell): boolean => isItem(cell) && !!cell.inner && opened.includes(cell.path);
  const room = width - 2 * MARGIN;
  const most = Math.max(1, Math.floor((room + COLUMN_GAP) / (BLOCK.narrowest + COLUMN_GAP)));
  const blockWidth = Math.min(BLOCK.widest, Math.floor((room + COLUMN_GAP) / most) - COLUMN_GAP);
  const result: Layout = {
    boxes: [],
    routes: [],
    ports: [],
    corners: [[scope.path, [left, top]]],
    bottom: top,
    right: left + width,
  };
  const stops: Stop[] = [];
  const rowEnds: { bottom: number; lanes: (Cell | undefined)[] }[] = [];

  let y = top;
  wrap(columnsOf(scope), most, isOpen).forEach((columns, row) => {
    const isWide = columns.flat().some(isOpen);
    const lanes = Math.max(...columns.map((column) => column.length));
    for (let lane = 0; lane < lanes; lane++) {
      const cells = columns.map((column) => column[lane]);
      let height = cells.some((cell) => cell && isItem(cell)) ? BLOCK.height : TRACK;
      cells.forEach((cell, column) => {
        if (!cell) return;
        const x = left + MARGIN + column * (blockWidth + COLUMN_GAP);
        if (isItem(cell) && cell.inner && isOpen(cell)) {
          const open = placeOpen(result, scope, cell, layOutInside(cell.inner, [x, y + HEADER]), [x, y]);
          stops.push({ cell, row, ...open });
          height = open.box.height;
          return;
        }
        const cellWidth = isWide && !isItem(cell) ? room : blockWidth;
        stops.push({ cell, row, entry: [x, y + height / 2], exit: [x + cellWidth, y + height / 2] });
        if (isItem(cell))
          result.boxes.push({ item: cell, scope: scope.path, isOpen: false, x, y, width: cellWidth, height });
      });
      y += height + LANE_GAP;
    }
    result.bottom = y - LANE_GAP;
    const leaving = columns.at(-1) ?? [];
    rowEnds.push({ bottom: result.bottom, lanes: leaving });
    y = result.bottom + ROW_GAP + TRACK * (leaving.length - 1);
  });
  const lastStop = stops.findLast(({ cell }) => cell === rowEnds.at(-1)?.lanes.at(-1));
  const [inAt, outAt]: [Pair, Pair] = [
    [left, stops[0]?.entry[1] ?? top],
    [result.right, lastStop?.exit[1] ?? top],
  ];
  result.ports.push({ path: join(scope.path, "in"), at: inAt }, { path: join(scope.path, "out"), at: outAt });

  /** The corners between one stop and the next. */
  function corners(from: Stop, to: Stop): Pair[] {
    const [[x0, y0], [x1, y1]] = [from.exit, to.entry];
    const { bottom, lanes } = rowEnds[from.row] ?? { bottom: top, lanes: [] };
    if (from.row === to.row && x1 > x0) {
      const x = x1 - COLUMN_GAP / 2 + (y1 > y0 ? -2 : 0);
      return y0 === y1
        ? []
        : [
            [x, y0],
            [x, y1],
          ];
    }
    // The top lane takes the outer track on the right and the inner on the left, so that none cross.
    const lane = Math.max(0, lanes.indexOf(from.cell));
    const outward = Math.max(0, lanes.length - 1 - lane);
    const track = Math.min(TRACK, TRACKS_WIDTH / Math.max(1, lanes.length - 1));
    const gutter = bottom + ROW_GAP / 2 + TRACK * outward;
    const [right, back] = [x0 + 8 + track * outward, x1 - 11 - track * lane];
    return [
      [right, y0],
      [right, gutter],
      [back, gutter],
      [back, y1],
    ];
  }

  const stopOf = (path: string): Stop | undefined =>
    stops.find(({ cell }) => cell && isItem(cell) && cell.path === path);
  for (const wire of scope.wires) {
    const first = stopOf(wire.from) ?? { row: 0, entry: inAt, exit: inAt };
    const last = stopOf(wire.to) ?? { row: rowEnds.length - 1, entry: outAt, exit: outAt };
    const passes = stops
      .filter(({ cell }) => cell === wire)
      .sort((a, b) => a.row - b.row || a.entry[0] - b.entry[0]);
    const points = [first.exit];
    let previous = first;
    for (const stop of [...passes, last]) {
      points.push(...corners(previous, stop), stop.entry, ...(stop === last ? [] : [stop.exit]));
      previous = stop;
    }
    result.routes.push({ wire, points });
  }
  return result;
}
