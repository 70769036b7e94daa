/** What part of a layout the canvas shows. */

import type { Pair } from "../api/types";
import { layOut } from "../graph/layout";
import { type Arrangement, type Box, type Layout, MARGIN } from "../graph/placing";
import type { Scope } from "../graph/scopes";

export interface Camera {
  x: number;
  y: number;
  zoom: number;
  /** That the layout wraps at. */
  width: number;
}

export interface Size {
  width: number;
  height: number;
}

export const ZOOMS = { least: 0.1, most: 2.5 };
const PADDING = 14;
/** The graph grows to fill a large canvas, and shrinks only while it stays easy to read. */
const USUAL_ZOOMS = [1.5, 1.35, 1.2, 1.1, 1, 0.9, 0.8];
const USUAL_WIDTH = 720;

export function layOutAt(scope: Scope, arrangement: Arrangement, width: number): Layout {
  // A part that fills the canvas shows its own `in` and `out`.
  const edge = scope.path ? PADDING : 0;
  return layOut(scope, arrangement, [edge, PADDING], width - 2 * edge);
}

/** Shows all of a layout, as large as `most` allows. */
export function fitted({ boxes, right, bottom }: Layout, size: Size, width: number, most: number): Camera {
  const left = Math.min(0, ...boxes.map(({ x }) => x - MARGIN));
  const top = Math.min(0, ...boxes.map(({ y }) => y - PADDING));
  const fit = Math.min(most, size.width / (right - left), size.height / (bottom + PADDING - top));
  const zoom = Math.max(ZOOMS.least, fit);
  return { x: -left * zoom, y: -top * zoom, zoom, width };
}

export function largestZoom({ width }: Size): number {
  return USUAL_ZOOMS.find((zoom) => width / zoom >= USUAL_WIDTH && zoom > 1) ?? 1;
}

/** The view until the user takes over: the largest at which the whole graph fits. */
export function usualCamera(scope: Scope, arrangement: Arrangement, size: Size): Camera {
  const largest = largestZoom(size);
  if (scope.items.some(({ path }) => arrangement.places.has(path))) {
    const width = size.width / largest;
    return fitted(layOutAt(scope, arrangement, width), size, width, largest);
  }
  const fits = (zoom: number): boolean => {
    const { right, bottom } = layOutAt(scope, arrangement, size.width / zoom);
    return right * zoom <= size.width + 1 && (bottom + PADDING) * zoom <= size.height;
  };
  const zoom = USUAL_ZOOMS.find((each) => each <= largest && fits(each)) ?? Math.min(...USUAL_ZOOMS);
  return { x: 0, y: 0, zoom, width: size.width / zoom };
}

/** About the middle of the canvas. */
export function zoomed(camera: Camera, factor: number, { width, height }: Size): Camera {
  const zoom = Math.min(ZOOMS.most, Math.max(ZOOMS.least, camera.zoom * factor));
  const from = (middle: number, at: number): number => middle - ((middle - at) * zoom) / camera.zoom;
  return { ...camera, zoom, x: from(width / 2, camera.x), y: from(height / 2, camera.y) };
}

/** Moved as little as it takes to show a box, or at least its corner; none if it is in view. */
export function showing(camera: Camera, box: Box, size: Size): Camera | undefined {
  const shift = (at: number, start: number, length: number, room: number): number => {
    const [low, high] = [at + start * camera.zoom, at + (start + length) * camera.zoom];
    return low < 0 ? PADDING - low : high > room ? Math.max(PADDING - low, room - PADDING - high) : 0;
  };
  const [across, down] = box.isOpen ? [0, 0] : [box.width, box.height];
  const [x, y] = [shift(camera.x, box.x, across, size.width), shift(camera.y, box.y, down, size.height)];
  return x || y ? { ...camera, x: camera.x + x, y: camera.y + y } : undefined;
}

/** A point of the canvas, in the layout. */
export function pointUnder({ x, y, zoom }: Camera, [left, top]: Pair): Pair {
  return [(left - x) / zoom, (top - y) / zoom];
}
