import type { ReactNode } from "react";
import type { Chart, Pair, Sweep } from "../api/types";
import { stemOf } from "../files";
import { prefixFor } from "../format";
import type { Line } from "../plot/options";
import { type Column, Plot } from "../plot/Plot";
import { linesOf } from "./SweepCurves";

/** Where a point has y, and the upper and the lower edge of its interval. */
const PLACES = [1, 3, 2] as const;
/** A curve with more points gets no marks. */
const MOST_MARKS = 40;

/** All curves share one column of x. It repeats a value as often as one curve has it, as a ROC may. */
function dataOf({ curves, is_log }: Chart, floor: number, scale: number): [number[], ...Column[]] {
  const shown = curves.map(({ points }) =>
    points.filter(([, y]) => y > 0 || !is_log).sort((a, b) => a[1] - b[1]),
  );
  const byX = shown.map((points) => new Map(points.map(([x]) => [x, points.filter(([own]) => own === x)])));
  const rows = [...new Set(shown.flat().map(([x]) => x))]
    .sort((a, b) => a - b)
    .flatMap((x) => {
      const length = Math.max(...byX.map((points) => points.get(x)?.length ?? 0));
      return Array.from({ length }, (_, repeat) => ({ x, repeat }));
    });
  const columns = byX.flatMap((points) =>
    PLACES.map((place) =>
      rows.map(({ x, repeat }) => {
        const point = points.get(x)?.[repeat];
        return point ? Math.max(floor, point[place] / scale) : null;
      }),
    ),
  );
  return [rows.map(({ x }) => x), ...columns];
}

export function MetricCurves({ sweep, chart }: { sweep: Sweep; chart: Chart }): ReactNode {
  const lines = chart.curves.flatMap(({ name, points }, index) => {
    const looks: Line["look"][] = [points.length > MOST_MARKS ? undefined : "marked", "hidden", "hidden"];
    return linesOf(name, index, looks).map((line) => ({ ...line, spansGaps: true }));
  });
  const values = chart.curves.flatMap(({ points }) => points.map(([, y]) => y));
  const rates = values.filter((y) => y > 0);
  // Long numbers would not fit beside the axis.
  const [, scale] = prefixFor(Math.max(0, ...values.map(Math.abs)));
  const floor = chart.is_log ? 10 ** (Math.ceil(Math.log10(Math.min(0.1, ...rates))) - 1) : -Infinity;
  const stem = `${stemOf(sweep.job.phy)}-sweep-${sweep.id}-${chart.name.replace(/\W+/g, "-")}`;
  return (
    <Plot
      label={`${chart.name}, ${chart.curves.flatMap(({ points }) => points).length} points`}
      origin={{ title: sweep.title, stem }}
      x={chart.x}
      y={scale > 1 ? `${chart.y} / ${scale.toExponential().replace("+", "")}` : chart.y}
      isLog={chart.is_log}
      yRange={chart.is_log ? [floor, 1] : undefined}
      hasWideAxis
      lines={lines}
      bands={chart.curves.map((_, index): Pair => [PLACES.length * index + 1, PLACES.length * index + 2])}
      data={dataOf(chart, floor, scale)}
    />
  );
}
