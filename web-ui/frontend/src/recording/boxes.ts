/** What is drawn over the spectrogram. Times are in seconds, and frequencies in Hz from the centre. */

import type uPlot from "uplot";
import type { Pair, Received, Scanned } from "../api/types";
import { fateOf, frameName } from "../format";
import { pixelsBetween } from "../plot/heat";

/** They lie on the spectrogram's own colours, which are the same in both themes. */
export const RESULTS = {
  good: "#4dff88",
  "bad FCS": "#ff4d5e",
  "lost before the FCS": "#ffa629",
  "found by the scan": "#ff8cf5",
  "not decoded by the scan": "#d0d6e0",
};
const NARROWEST_PIXELS = 3;
/** Boxes that come closer than this on average would hide what they lie on. */
const ROOM_PIXELS = 16;
const STRIP_PIXELS = 9;
/** Where room is short, these keep their boxes longest. */
const MOST_WANTED_FIRST: (keyof typeof RESULTS)[] = [
  "bad FCS",
  "lost before the FCS",
  "good",
  "not decoded by the scan",
  "found by the scan",
];

export interface Box {
  time: Pair;
  band: Pair;
  result: keyof typeof RESULTS;
  text: string;
  row?: Received;
}

export function frameBoxes(frames: Received[], rate: number, band: Pair): Box[] {
  return frames.flatMap((row): Box[] => {
    const { seconds, fields, dropped, came_out } = row;
    if (seconds === null) return [];
    const result = !dropped ? "good" : came_out ? "bad FCS" : "lost before the FCS";
    const time: Pair = [seconds, seconds + Number(fields.span ?? 0) / rate];
    return [{ time, band, result, row, text: `frame ${frameName(row)}, ${fateOf(dropped)}` }];
  });
}

export function scanBoxes({ spots, findings }: Scanned, rate: number): Box[] {
  return spots.map(({ sample, span, offset_hz, width_hz, finding }) => ({
    time: [sample / rate, (sample + span) / rate],
    band: [offset_hz - width_hz / 2, offset_hz + width_hz / 2],
    result: finding === null ? "not decoded by the scan" : "found by the scan",
    text: findings[finding ?? -1]?.phy ?? "a burst that no PHY decodes",
  }));
}

/** The nearest within `slack` seconds; a lost frame before a slim good one, and those before the scan's. */
export function boxAt(boxes: Box[], time: number, frequency: number, slack: number): Box | undefined {
  const distance = ({ time: [from, to] }: Box): number => Math.max(0, from - time, time - to);
  const near = boxes.filter(
    (box) => distance(box) <= slack && box.band[0] <= frequency && frequency <= box.band[1],
  );
  const length = ({ time: [from, to] }: Box): number => to - from;
  const rank = (box: Box): number => (!box.row ? 2 : Number(!box.row.dropped && length(box) < slack));
  return near.sort((a, b) => rank(a) - rank(b) || distance(a) - distance(b) || length(a) - length(b))[0];
}

type Rectangle = [left: number, top: number, width: number, height: number];

function outline({ ctx }: uPlot, rectangle: Rectangle, colour: string, isChosen: boolean): void {
  // A dark edge keeps it apart from a strong signal.
  for (const [stroke, line] of [
    [isChosen ? "#ffffff" : "#000000", isChosen ? 6 : 3],
    [colour, 1.5],
  ] as const) {
    ctx.strokeStyle = stroke;
    ctx.lineWidth = line * devicePixelRatio;
    ctx.strokeRect(...rectangle);
  }
  // A slim box would otherwise be mostly its dark edge.
  ctx.fillStyle = colour;
  if (rectangle[2] <= NARROWEST_PIXELS * devicePixelRatio) ctx.fillRect(...rectangle);
}

/** Marks along the top edge. `place` counts the strips from there. */
function strip({ ctx, bbox }: uPlot, rectangles: Rectangle[], colour: string, place: number): void {
  const height = STRIP_PIXELS * devicePixelRatio;
  const top = bbox.top + place * height;
  ctx.fillStyle = "#000000";
  ctx.fillRect(bbox.left, top, bbox.width, height);
  ctx.fillStyle = colour;
  for (const [left, , width] of rectangles) ctx.fillRect(left, top + 1, width, height - 2);
}

/** A result that has too many boxes in view gets a strip instead. `unit` is the Hz of one step on the axis. */
export function drawBoxes(plot: uPlot, boxes: Box[], unit: number, chosen?: Received): void {
  const { min = 0, max = 0 } = plot.scales.x ?? {};
  const inView = boxes.filter(({ time }) => time[1] >= min && time[0] <= max);
  function rectangleOf({ time, band }: Box): Rectangle {
    const [left, top, width, height] = pixelsBetween(plot, time, [band[0] / unit, band[1] / unit]);
    return [left, top, Math.max(width, NARROWEST_PIXELS * devicePixelRatio), height];
  }
  let room = plot.bbox.width / devicePixelRatio / ROOM_PIXELS;
  const outlined: Box[] = [];
  const crowds: [Rectangle[], string][] = [];
  for (const result of MOST_WANTED_FIRST) {
    const own = inView.filter((box) => box.result === result);
    if (own.length > room) {
      crowds.push([own.map(rectangleOf), RESULTS[result]]);
    } else {
      room -= own.length;
      outlined.unshift(...own);
    }
  }
  crowds.forEach(([rectangles, colour], place) => strip(plot, rectangles, colour, place));
  for (const box of outlined) outline(plot, rectangleOf(box), RESULTS[box.result], false);
  const followed = chosen && inView.find(({ row }) => row?.number === chosen.number);
  if (followed) outline(plot, rectangleOf(followed), RESULTS[followed.result], true);
}
