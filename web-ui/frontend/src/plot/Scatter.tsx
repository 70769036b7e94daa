import type { ReactNode } from "react";
import type uPlot from "uplot";
import type { Pair } from "../api/types";
import { themeColour } from "../state/theme";
import { Plot } from "./Plot";
import type { ResultOrigin } from "./PlotTools";
import { reachOf } from "./reach";

/** Points in the complex plane. */
export function Scatter({ points, origin }: { points: Pair[]; origin?: ResultOrigin }): ReactNode {
  const reach = reachOf(points.flat());
  function paint(plot: uPlot): void {
    // Clean points fall on a few places, where small dots would be overlooked.
    const places = new Set(
      points.map((point) => point.map((value) => Math.round((100 * value) / reach)).join()),
    ).size;
    const size = (places < 100 ? 6 : points.length > 1000 ? 2 : 3) * devicePixelRatio;
    plot.ctx.fillStyle = themeColour("line-0");
    plot.ctx.globalAlpha = 0.55;
    for (const [i, q] of points) {
      plot.ctx.fillRect(
        plot.valToPos(i, "x", true) - size / 2,
        plot.valToPos(q, "y", true) - size / 2,
        size,
        size,
      );
    }
  }
  const range: Pair = [-reach, reach];
  return (
    <div className="square">
      <Plot
        label={`Constellation of ${points.length} points`}
        x="I"
        y="Q"
        xRange={range}
        yRange={range}
        paint={paint}
        table={() => [["I", "Q"], ...points]}
        origin={origin}
        isSquare
      />
    </div>
  );
}
