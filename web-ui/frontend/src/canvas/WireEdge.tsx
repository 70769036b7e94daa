import { BaseEdge, type Edge, EdgeLabelRenderer, type EdgeProps } from "@xyflow/react";
import type { ReactNode } from "react";
import type { Pair } from "../api/types";
import { MisfitNote } from "../editing/MisfitNote";
import type { Route } from "../graph/placing";
import { useView } from "../state/view";

const RADIUS = 5;

export type WireEdgeType = Edge<{ route: Route }, "wire">;

function towards([x, y]: Pair, [otherX, otherY]: Pair): string {
  const distance = Math.hypot(otherX - x, otherY - y);
  const share = distance > 0 ? Math.min(RADIUS / distance, 0.5) : 0;
  return `${x + share * (otherX - x)},${y + share * (otherY - y)}`;
}

function roundedPath(points: Pair[]): string {
  const steps = points.map((point, index) => {
    const [before, after] = [points[index - 1], points[index + 1]];
    if (!before || !after) return `${before ? "L" : "M"}${point.join()}`;
    return `L${towards(point, before)} Q${point.join()} ${towards(point, after)}`;
  });
  return steps.join(" ");
}

export function WireEdge({ id, data }: EdgeProps<WireEdgeType>): ReactNode {
  const { wire, points } = data?.route ?? { points: [] };
  // A selected block shows its output, so the wires that carry it light up.
  const isLit = useView(
    ({ selection, aimedAt }) =>
      aimedAt === id || selection?.id === (selection?.kind === "wire" ? id : wire?.from),
  );
  const [x, y] = points.at(-1) ?? [0, 0];
  return (
    <g className={`wire ${wire?.items ?? "unknown"} ${isLit ? "lit" : ""} ${wire?.misfit ? "misfit" : ""}`}>
      <title>{`${id}: ${wire?.misfit?.why ?? "click to probe"}`}</title>
      {wire?.misfit && (
        <EdgeLabelRenderer>
          <div
            className="misfit-note nodrag nopan"
            role="group"
            aria-label={`Fault of ${id}`}
            style={{ left: x, top: y }}
          >
            <MisfitNote wire={wire} />
          </div>
        </EdgeLabelRenderer>
      )}
      <BaseEdge path={roundedPath(points)} interactionWidth={15} />
      <path className="arrow" d={`M${x},${y} l-6,-3.5 v7 z`} />
    </g>
  );
}
