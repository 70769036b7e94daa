import type { ReactNode } from "react";
import type { Pair, Sweep, SweepPoint } from "../api/types";
import { stemOf } from "../files";
import type { Line } from "../plot/options";
import { type Column, Plot } from "../plot/Plot";

type Rate = "per" | "ber";

const COLOURS = 6;
const VARIETIES = 3;
/** The curve, the two edges of its band, and its fall to no errors. */
const LOOKS: Line["look"][] = ["marked", "hidden", "hidden", "dashed"];

export function variantName(variant: string): string {
  return variant || "as it is";
}

/** The lines of the curve with this number: the first has its name and its marks. */
export function linesOf(variant: string, index: number, looks: Line["look"][]): Line[] {
  return looks.map((look, place) => ({
    colour: `line-${index % COLOURS}`,
    look,
    variety: place === 0 ? Math.floor(index / COLOURS) % VARIETIES : undefined,
    name: place === 0 ? variantName(variant) : undefined,
  }));
}

/** One column for each of LOOKS. A logarithmic axis has no place for zero, so that lies on the floor. */
function columnsOf(points: (SweepPoint | undefined)[], rate: Rate, floor: number): Column[] {
  const hasErrors = (point?: SweepPoint): point is SweepPoint => !!point && point[rate] > 0;
  const column = (value: (point: SweepPoint) => number): Column =>
    points.map((point) => (hasErrors(point) ? Math.max(floor, value(point)) : null));
  const fall = points.map((point, index) => {
    const isEdge = [points[index - 1], points[index + 1]].some(
      (other) => other?.sent && hasErrors(other) !== hasErrors(point),
    );
    return point?.sent && (isEdge || point[rate] === 0) ? Math.max(floor, point[rate]) : null;
  });
  return [
    column((point) => point[rate]),
    column((point) => point[`${rate}_interval`][1]),
    column((point) => point[`${rate}_interval`][0]),
    fall,
  ];
}

/** Where the curves fall, and two levels to either side. */
function tellingRange({ points, running }: Sweep, levels: number[]): Pair | undefined {
  const first = levels.findIndex((level) => points.some((point) => point.level === level && point.per < 1));
  const last = levels.findLastIndex((level) =>
    points.some((point) => point.level === level && point.per > 0),
  );
  const [low, high] = [levels[Math.max(0, first - 2)], levels[Math.min(levels.length - 1, last + 2)]];
  return running || first < 0 || last < 0 || low === undefined || high === undefined || low >= high
    ? undefined
    : [low, high];
}

export function SweepCurves({ sweep, rate }: { sweep: Sweep; rate: Rate }): ReactNode {
  const levels = [...new Set(sweep.points.map(({ level }) => level))].sort((a, b) => a - b);
  const variants = [...new Set(sweep.points.map(({ variant }) => variant))];
  const rates = sweep.points.map((point) => point[rate]).filter((value) => value > 0);
  const least = Math.min(0.1, ...rates, ...sweep.points.map(({ sent }) => 1 / sent));
  const floor = 10 ** (Math.ceil(Math.log10(least)) - 1);
  const columns = variants.flatMap((variant) => {
    const own = sweep.points.filter((point) => point.variant === variant);
    return columnsOf(
      levels.map((level) => own.find((point) => point.level === level)),
      rate,
      floor,
    );
  });
  const lines = variants.flatMap((variant, index) => linesOf(variant, index, LOOKS));
  return (
    <Plot
      label={`${variants.length} error-rate curves with ${rates.length} points`}
      origin={{ title: sweep.title, stem: `${stemOf(sweep.job.phy)}-sweep-${sweep.id}-${rate}` }}
      x={sweep.axis_label}
      y={rate === "per" ? "Frame error rate" : "Bit error rate"}
      isLog
      xRange={tellingRange(sweep, levels)}
      yRange={[floor, 1]}
      lines={lines}
      bands={variants.map((_, index): Pair => [LOOKS.length * index + 1, LOOKS.length * index + 2])}
      data={[levels, ...columns]}
    />
  );
}
