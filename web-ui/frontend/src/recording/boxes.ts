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

/** The nearest within `slack` seconds; a frame of the list before what the scan found. */
export function boxAt(boxes: Box[], time: number, frequency: number, slack: number): Box | undefined {
  const distance = ({ time: [from, to] }: Box): number => Math.max(0, from - time, time - to);
  const near = boxes.filter(
    (box) => distance(box) <= slack && box.band[0] <= frequency && frequency <= box.band[1],
  );
  const length = ({ time: [from, to] }: Box): number => to - from;
  return near.sort(
    (a, b) => Number(!a.row) - Number(!b.row) || distance(a) - distance(b) || length(a) - length(b),
  )[0];
}

/** `unit` is the Hz of one step on the axis. */
export function drawBoxes(plot: uPlot, boxes: Box[], unit: number, chosen?: Received): void {
  const { ctx, scales } = plot;
  const { min = 0, max = 0 } = scales.x ?? {};
  for (const { time, band, result, row } of boxes) {
    if (time[1] < min || time[0] > max) continue;
    const [left, top, width, height] = pixelsBetween(plot, time, [band[0] / unit, band[1] / unit]);
    const isChosen = row !== undefined && row.number === chosen?.number;
    const outline = [left, top, Math.max(width, NARROWEST_PIXELS * devicePixelRatio), height] as const;
    // A dark edge keeps it apart from a strong signal.
    for (const [colour, line] of [
      [isChosen ? "#ffffff" : "#000000", isChosen ? 6 : 3],
      [RESULTS[result], 1.5],
    ] as const) {
      ctx.strokeStyle = colour;
      ctx.lineWidth = line * devicePixelRatio;
      ctx.strokeRect(...outline);
    }
  }
}
