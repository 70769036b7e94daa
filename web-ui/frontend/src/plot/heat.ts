/** Levels as colours. */

import type uPlot from "uplot";
import type { Pair } from "../api/types";

/** From weak to strong. */
const HEAT = [
  [12, 16, 44],
  [38, 70, 150],
  [30, 160, 160],
  [160, 215, 80],
  [255, 245, 170],
];
const SHADES = 256;

/** Each shade as one pixel. */
const PALETTE = new Uint32Array(
  Uint8Array.from({ length: 4 * SHADES }, (_, index) => {
    const place = ((HEAT.length - 1) * (index >> 2)) / SHADES;
    const [below = 255, above = 255] = [0, 1].map((step) => HEAT[Math.floor(place) + step]?.[index % 4]);
    return below + (place % 1) * (above - below);
  }).buffer,
);

export function heatImage(
  width: number,
  height: number,
  levelAt: (x: number, y: number) => number,
  [low, high]: Pair,
): OffscreenCanvas {
  const image = new ImageData(width, height);
  const pixels = new Uint32Array(image.data.buffer);
  pixels.forEach((_, pixel) => {
    const share = (levelAt(pixel % width, Math.floor(pixel / width)) - low) / (high - low);
    pixels[pixel] = PALETTE[Math.min(SHADES - 1, Math.max(0, Math.floor(SHADES * share)))] ?? 0;
  });
  const canvas = new OffscreenCanvas(width, height);
  canvas.getContext("2d")?.putImageData(image, 0, 0);
  return canvas;
}

/** The left, top, width and height on the canvas of what lies between these values. */
export function pixelsBetween(plot: uPlot, [x0, x1]: Pair, [y0, y1]: Pair): [number, number, number, number] {
  const across = (x: number): number => Math.round(plot.valToPos(x, "x", true));
  const down = (y: number): number => Math.round(plot.valToPos(y, "y", true));
  return [across(x0), down(y1), across(x1) - across(x0), down(y0) - down(y1)];
}

export function drawBetween(plot: uPlot, image: OffscreenCanvas, x: Pair, y: Pair): void {
  plot.ctx.drawImage(image, ...pixelsBetween(plot, x, y));
}
