/** A plot's style as the options of uPlot. */

import uPlot from "uplot";
import type { Pair } from "../api/types";
import { significant } from "../format";
import { themeColour } from "../state/theme";

export interface Line {
  /** A variable of the style sheet. */
  colour: string;
  name?: string;
  look?: "dashed" | "marked" | "dots" | "bars" | "hidden";
  isOnRight?: boolean;
  /** Runs on where it has no value. */
  spansGaps?: boolean;
  /** Tells apart marked lines of one colour: 1 is dashed with rings, 2 dotted with large dots. */
  variety?: number;
}

export interface PlotStyle {
  x: string;
  y: string;
  yRight?: string;
  rightRange?: Pair;
  isLog?: boolean;
  lines?: Line[];
  /** Each shades the room between two lines, counted from 0, the upper first. */
  bands?: Pair[];
  /** A drag moves the view, and draws no box. */
  isPanned?: boolean;
  /** Leaves room for long labels, so that plots above each other line up. */
  hasWideAxis?: boolean;
}

export interface Changing {
  xRange?: Pair;
  yRange?: Pair;
  paint?: (plot: uPlot) => void;
  onCursor: (plot: uPlot) => void;
  onBox: (x: Pair, y: Pair) => void;
}

const FONT = "11px Inter, system-ui, sans-serif";

function axis(label: string, size: number, space: uPlot.Axis.Space): uPlot.Axis {
  const rule = { stroke: themeColour("grid"), width: 1 };
  return {
    label,
    size,
    space,
    gap: 2,
    labelSize: 15,
    font: FONT,
    labelFont: FONT,
    stroke: themeColour("muted"),
    grid: rule,
    ticks: { ...rule, size: 3 },
    values: (_, ticks) => ticks.map((tick) => significant(tick, 10)),
  };
}

function series({ colour, look, isOnRight, spansGaps, variety = 0 }: Line): uPlot.Series {
  const stroke = themeColour(colour);
  return {
    stroke,
    spanGaps: spansGaps,
    scale: isOnRight ? "right" : "y",
    width: look === "hidden" || look === "bars" || look === "dots" ? 0 : look ? 1.75 : 1.25,
    dash: look === "dashed" ? [5, 4] : [undefined, [9, 4], [2, 3]][variety],
    points: {
      show: look === "marked" || look === "dots",
      size: look === "dots" ? 3 : 6 + 2 * variety,
      width: variety === 1 ? 1.5 : 0,
      fill: variety === 1 ? themeColour("surface") : stroke,
    },
    ...(look === "bars" && { fill: stroke, paths: uPlot.paths.bars?.({ size: [0.85] }) }),
  };
}

function padded(low: number | null, high: number | null): uPlot.Range.MinMax {
  return low === null || high === null ? [0, 1] : uPlot.rangeNum(low, high, 0.1, true);
}

/** Labels grow longer as the view narrows. */
function roomForLabel(_: uPlot, __: number, low: number, high: number): number {
  const digits = Math.log10(Math.max(1, Math.abs(low), Math.abs(high)) / Math.min(1, high - low || 1));
  return Math.max(45, 28 + 7 * Math.ceil(digits));
}

export function plotOptions(
  style: PlotStyle,
  changing: () => Changing,
): Omit<uPlot.Options, "width" | "height"> {
  const { x, y, yRight, rightRange, isLog, isPanned, hasWideAxis, lines = [], bands = [] } = style;
  const decades: uPlot.Axis = {
    filter: (_, ticks) => ticks,
    values: (_, ticks) => ticks.map((tick) => (/^1e/.test(tick.toExponential(0)) ? significant(tick) : "")),
  };
  function paint(plot: uPlot): void {
    const { ctx, bbox } = plot;
    ctx.save();
    ctx.beginPath();
    ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
    ctx.clip();
    changing().paint?.(plot);
    ctx.restore();
  }
  function takeBox(plot: uPlot): void {
    const { left, top, width, height } = plot.select;
    if (width < 2 || height < 2) return;
    plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
    changing().onBox(
      [plot.posToVal(left, "x"), plot.posToVal(left + width, "x")],
      [plot.posToVal(top + height, "y"), plot.posToVal(top, "y")],
    );
  }
  return {
    legend: { show: false },
    // A drag along one axis leaves the other as it is.
    cursor: {
      points: { show: false },
      drag: { x: !isPanned, y: !isPanned, uni: 12, dist: 4, setScale: false },
    },
    padding: [8, yRight ? 0 : 14, 0, 0],
    scales: {
      x: {
        time: false,
        range: (_, low, high) => changing().xRange ?? (low < high ? [low, high] : [low - 1, low + 1]),
      },
      y: { distr: isLog ? 3 : 1, range: (_, low, high) => changing().yRange ?? padded(low, high) },
      right: { range: (_, low, high) => rightRange ?? (low === null ? [0, 1] : [low - 2, high + 2]) },
    },
    axes: [
      axis(x, 20, roomForLabel),
      { ...axis(y, isLog || hasWideAxis ? 56 : 34, 22), ...(isLog && decades) },
      ...(yRight ? [{ ...axis(yRight, 30, 22), scale: "right", side: 1, grid: { show: false } }] : []),
    ],
    series: [{}, ...lines.map(series)],
    bands: bands.map(([upper, lower]) => ({
      series: [upper + 1, lower + 1],
      fill: `${themeColour(lines[upper]?.colour ?? "muted")}26`,
    })),
    hooks: { draw: [paint], setCursor: [(plot) => changing().onCursor(plot)], setSelect: [takeBox] },
  };
}
