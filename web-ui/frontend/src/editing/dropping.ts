/** A block that is dragged from the palette onto the canvas. */

import type { BlockType, Pair } from "../api/types";
import { BLOCK, type Layout } from "../graph/placing";
import type { Wire } from "../graph/scopes";
import { removalOf } from "../graph/sketch";
import { announce, edit } from "../state/commands";
import { currentState } from "../state/server";
import { select, useView } from "../state/view";
import { additionOf } from "./adding";
import { placesIn } from "./places";
import { placeIn, presentPlaces } from "./useMoving";

export const DRAGGED_TYPE = "application/x-phyflow-block-type";
const NEAR = 14;
const PITCH = BLOCK.narrowest + 30;

/** A route's pieces all run along an axis. */
function distanceTo(points: Pair[], [x, y]: Pair): number {
  const beyond = (at: number, one: number, other: number): number =>
    Math.max(0, Math.min(one, other) - at, at - Math.max(one, other));
  const pieces = points.map(([x1, y1], index) => {
    const [x0, y0] = points[index - 1] ?? [x1, y1];
    return Math.hypot(beyond(x, x0, x1), beyond(y, y0, y1));
  });
  return Math.min(...pieces);
}

/** Of the wires that the definition writes. */
export function wireNear({ routes }: Layout, point: Pair): Wire | undefined {
  const near = routes.filter(
    ({ wire, points }) => distanceTo(points, point) <= NEAR && removalOf(currentState(), wire),
  );
  return near.sort((a, b) => distanceTo(a.points, point) - distanceTo(b.points, point))[0]?.wire;
}

/** The innermost open scope around a point. */
function scopeAround({ boxes, corners }: Layout, [x, y]: Pair): string {
  const around = boxes.findLast(
    (box) => box.isOpen && box.x <= x && x <= box.x + box.width && box.y <= y && y <= box.y + box.height,
  );
  return around?.item.path ?? corners[0]?.[0] ?? "";
}

export function dropBlock(type: BlockType, layout: Layout, point: Pair): void {
  const state = currentState();
  const scope = scopeAround(layout, point);
  const passesOn = type.ports.some(({ input, output }) => input && output);
  const wire = passesOn ? wireNear(layout, point) : undefined;
  const places = placesIn(state);
  const loose = places.find(({ id }) => id === `in ${scope}`);
  const place = wire ? places.find(({ id }) => id === (wire.real ?? wire).id) : loose;
  if (!place) {
    const help = state.sketch ? "drop it inside the transmitter or the receiver" : "mend the TOML first";
    useView.setState({ notice: { message: "a block cannot be added here", help } });
    return;
  }
  const { edits, paths } = additionOf([type], { ...place, within: loose ? loose.within : place.within });
  const staying = presentPlaces(layout, scope);
  // In a wire of an automatic layout, the block finds its place by itself.
  if (loose && (!wire || staying.some(([path]) => Object.hasOwn(state.notes.places, path)))) {
    const [x, y] = [point[0] - BLOCK.narrowest / 2, point[1] - BLOCK.height / 2];
    const own = paths.map((path, index): [string, Pair] => [
      path,
      placeIn(layout, scope, [x + index * PITCH, y]),
    ]);
    edits.push({ op: "move", places: Object.fromEntries([...staying, ...own]) });
  }
  // A selection would narrow the palette to what fits behind it.
  select(undefined);
  announce(edit(...edits));
}
