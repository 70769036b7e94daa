import type { Items, PartSketch, State } from "../api/types";
import { drawingOf } from "../graph/drawing";
import { allScopes, join, wireBetween } from "../graph/scopes";
import { blockOfEnd } from "../graph/sketch";

/** Where a new block can go: into a wire, or loose in a part. */
export interface Place {
  id: string;
  label: string;
  part: PartSketch;
  /** `to` keeps the number of a join's input. */
  wire?: { from: string; to: string; items?: Items | null };
}

export function placesIn(state: State): Place[] {
  const drawn = allScopes(drawingOf(state)).flatMap(({ wires }) => wires);
  return (state.sketch ?? []).flatMap((part) => [
    { id: `in ${part.name}`, label: part.name ? `In ${part.name}, not wired` : "Not wired", part },
    ...part.wires.map(([start, end]) => {
      const [from, to] = [join(part.name, start), join(part.name, end)];
      const { id } = wireBetween(from, blockOfEnd(to));
      const wire = { from, to, items: drawn.find((each) => each.id === id)?.items };
      return { id, label: `Between ${from} and ${end}`, part, wire };
    }),
  ]);
}
