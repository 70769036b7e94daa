import type { ReactNode } from "react";
import type { Pair, Sweep, SweepPoint } from "../api/types";
import type { Line } from "../plot/options";
import { type Column, Plot } from "../plot/Plot";

const COLOURS = 6;
const AXIS_NAMES: Record<string, string> = { snr_db: "SNR (dB)", ebn0_db: "Eb/N0 (dB)" };

export function axisName({ axis }: Sweep): string {
  return AXIS_NAMES[axis] ?? axis;
}

export function variantName(variant: string): string {
  return variant || "as it is";
}

export function SweepCurves({ sweep, rate }: { sweep: Sweep; rate: "per" | "ber" }): ReactNode {
  const levels = [...new Set(sweep.points.map(({ level }) => level))].sort((a, b) => a - b);
  const variants = [...new Set(sweep.points.map(({ variant }) => variant))];
  // A logarithmic axis has no place for zero.
  const drawn = sweep.points.filter((point) => point[rate] > 0);
  const floor = 10 ** Math.floor(Math.log10(Math.min(0.01, ...drawn.map((point) => point[rate]))));
  const columns = variants.flatMap((variant): Column[] => {
    const points = levels.map((level) =>
      drawn.find((point) => point.variant === variant && point.level === level),
    );
    const column = (value: (point: SweepPoint) => number): Column =>
      points.map((point) => (point ? Math.max(floor, value(point)) : null));
    return [
      column((point) => point[rate]),
      column((point) => point[`${rate}_interval`][1]),
      column((point) => point[`${rate}_interval`][0]),
    ];
  });
  const lines = variants.flatMap((variant, index): Line[] => {
    const edge: Line = { colour: `line-${index % COLOURS}`, look: "hidden" };
    return [{ ...edge, name: variantName(variant), look: "marked" }, edge, edge];
  });
  return (
    <Plot
      label={`${variants.length} error-rate curves with ${drawn.length} points`}
      x={axisName(sweep)}
      y={rate === "per" ? "Frame error rate" : "Bit error rate"}
      isLog
      yRange={[floor, 1]}
      lines={lines}
      bands={variants.map((_, index): Pair => [3 * index + 1, 3 * index + 2])}
      data={[levels, ...columns]}
    />
  );
}
