/** The pointer on a plot whose owner keeps the view. */

import type uPlot from "uplot";
import type { Pair } from "../api/types";

export interface Steering {
  onBox: (x: Pair, y: Pair) => void;
  onClick?: (x: number, y: number) => void;
  /** By how much the values under the pointer should change. */
  onPan: (x: number, y: number) => void;
  /** The view should grow by `factor` around `x`. */
  onWheel: (x: number, factor: number) => void;
  onReset: () => void;
}

export function steer(plot: uPlot, isPanned: boolean, steering: () => Steering | undefined): void {
  const { over } = plot;
  function valuesAt(event: MouseEvent, [backX, backY]: Pair = [0, 0]): Pair {
    const { left, top } = over.getBoundingClientRect();
    return [
      plot.posToVal(event.clientX - left - backX, "x"),
      plot.posToVal(event.clientY - top - backY, "y"),
    ];
  }
  let held: { first: Pair; latest: Pair } | undefined;
  over.addEventListener("pointerdown", ({ clientX, clientY, pointerId }) => {
    held = { first: [clientX, clientY], latest: [clientX, clientY] };
    if (isPanned) over.setPointerCapture(pointerId);
  });
  over.addEventListener("pointermove", (event) => {
    if (!isPanned || !held || event.buttons !== 1) return;
    const [x, y] = valuesAt(event);
    const [oldX, oldY] = valuesAt(event, [event.clientX - held.latest[0], event.clientY - held.latest[1]]);
    held.latest = [event.clientX, event.clientY];
    steering()?.onPan(oldX - x, oldY - y);
  });
  over.addEventListener("pointerup", (event) => {
    const moved = held ? Math.hypot(event.clientX - held.first[0], event.clientY - held.first[1]) : Infinity;
    held = undefined;
    if (moved < 4) steering()?.onClick?.(...valuesAt(event));
  });
  function turn(event: WheelEvent): void {
    const own = steering();
    if (!own) return;
    event.preventDefault();
    const [x] = valuesAt(event);
    if (Math.abs(event.deltaX) > Math.abs(event.deltaY))
      own.onPan(x - valuesAt(event, [event.deltaX, 0])[0], 0);
    else own.onWheel(x, 2 ** (event.deltaY / 240));
  }
  over.addEventListener("wheel", turn, { passive: false });
}
