const STEPS = [1, 1.5, 2, 3, 5, 7.5, 10];

/** A round bound on nearly all of the values, which holds still from one frame to the next. */
export function reachOf(values: number[]): number {
  const sizes = Float32Array.from(values, Math.abs).sort();
  const most = 1.15 * (sizes[Math.floor(0.998 * sizes.length)] || 1);
  const decade = 10 ** Math.floor(Math.log10(most));
  return decade * (STEPS.find((step) => step * decade >= most) ?? 10);
}
