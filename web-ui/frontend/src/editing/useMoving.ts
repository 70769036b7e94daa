import type { NodeChange } from "@xyflow/react";
import { useMemo, useRef, useState } from "react";
import type { Pair, State } from "../api/types";
import { type Layout, MARGIN } from "../graph/placing";
import { announce, edit } from "../state/commands";

type Places = Map<string, Pair>;

/** A point of the layout as a place in a scope. Inside a part, nothing may lie before its corner. */
export function placeIn({ corners }: Layout, scope: string, [x, y]: Pair): Pair {
  const [left, top] = corners.find(([path]) => path === scope)?.[1] ?? [0, 0];
  const [across, down] = [Math.round(x - left), Math.round(y - top)];
  return scope ? [Math.max(MARGIN, across), Math.max(0, down)] : [across, down];
}

/** Where the blocks of a scope are drawn now. They stay there once one of them is moved. */
export function presentPlaces(layout: Layout, scope: string): [string, Pair][] {
  return layout.boxes
    .filter((box) => box.scope === scope)
    .map(({ item, x, y }) => [item.path, placeIn(layout, scope, [x, y])]);
}

interface Moving {
  /** Those of the definition, and over them those of a drag that the server does not have yet. */
  places: Places;
  move: (layout: Layout, changes: NodeChange[]) => void;
  settle: () => void;
}

export function useMoving({ notes }: State): Moving {
  const [dragged, setDragged] = useState<Places>();
  const latest = useRef<Places>(undefined);
  const places = useMemo(
    () => new Map([...Object.entries(notes.places), ...(dragged ?? [])]),
    [notes, dragged],
  );

  function move(layout: Layout, changes: NodeChange[]): void {
    for (const change of changes) {
      const box = change.type === "position" && layout.boxes.find(({ item }) => item.path === change.id);
      if (!box || !change.position || !change.dragging) continue;
      const staying = presentPlaces(layout, box.scope).filter(([path]) => !places.has(path));
      const place = placeIn(layout, box.scope, [change.position.x, change.position.y]);
      latest.current = new Map([...staying, ...(latest.current ?? []), [change.id, place]]);
      setDragged(latest.current);
    }
  }

  function settle(): void {
    const moved = latest.current;
    latest.current = undefined;
    if (!moved) return;
    const sent = edit({ op: "move", places: Object.fromEntries(moved) });
    announce(sent.finally(() => setDragged((now) => (now === moved ? undefined : now))));
  }

  return { places, move, settle };
}
