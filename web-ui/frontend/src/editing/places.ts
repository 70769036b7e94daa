import type { Items, PartSketch, State } from "../api/types";
import { flatDrawingOf } from "../graph/drawing";
import { allScopes, join, splitPath, type Wire, wireBetween } from "../graph/scopes";
import { blockOfEnd } from "../graph/sketch";
import { groupOf } from "../graph/written";

/** Where a new block can go: into a wire, or loose in a part. */
export interface Place {
  id: string;
  label: string;
  part: PartSketch;
  /** `to` keeps the number of a join's input. */
  wire?: { from: string; to: string; items?: Items | null; feeder?: Wire["feeder"] };
  /** The group that it goes into. */
  within?: string;
}

export function placesIn(state: State): Place[] {
  const drawn = allScopes(flatDrawingOf(state)).flatMap(({ wires }) => wires);
  return (state.sketch ?? []).flatMap((part): Place[] => [
    { id: `in ${part.name}`, label: part.name ? `In ${part.name}, not wired` : "Not wired", part },
    ...Object.keys(state.notes.groups)
      .filter((group) => splitPath(state, group)[0] === part.name)
      .map((within) => ({ id: `in ${within}`, label: `In ${within}, not wired`, part, within })),
    ...part.wires.map(([start, end]) => {
      const [from, to] = [join(part.name, start), join(part.name, end)];
      const { id } = wireBetween(from, blockOfEnd(to));
      const { items, feeder } = drawn.find((each) => each.id === id) ?? {};
      const group = groupOf(state, from);
      const within = group === groupOf(state, blockOfEnd(to)) ? group : undefined;
      return { id, label: `Between ${from} and ${end}`, part, wire: { from, to, items, feeder }, within };
    }),
  ]);
}
