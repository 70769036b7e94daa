import type { OnConnectEnd } from "@xyflow/react";
import type { State } from "../api/types";
import { itemAt } from "../graph/drawing";
import { endOf } from "../graph/groups";
import { join, nameIn, splitPath } from "../graph/scopes";
import { inputsOf, partOf } from "../graph/sketch";
import { useCatalogue } from "../state/catalogue";
import { announce, edit } from "../state/commands";
import { currentState } from "../state/server";

export function areNeighbours(state: State, one: string, other: string): boolean {
  return one !== other && splitPath(state, one)[0] === splitPath(state, other)[0];
}

/** A wire of a group is one of a block inside it. */
function blockBehind(state: State, path: string, side: "in" | "out"): string | undefined {
  const item = itemAt(state, path);
  return item?.isGroup && item.inner ? endOf(item.inner, side)?.path : path;
}

/** A wire may be dropped anywhere on a block, not only on its input. */
export const connectDragged: OnConnectEnd = (event, { fromHandle, toNode, isValid }) => {
  const state = currentState();
  const { clientX = 0, clientY = 0 } = ("changedTouches" in event ? event.changedTouches[0] : event) ?? {};
  const under = document.elementFromPoint(clientX, clientY)?.closest<HTMLElement>("[data-block]")
    ?.dataset.block;
  const [start, end] = [fromHandle?.nodeId, under ?? (isValid ? toNode?.id : undefined)];
  if (!start || !end || !areNeighbours(state, start, end)) return;
  const [giver, taker] = fromHandle?.type === "source" ? [start, end] : [end, start];
  const [from, to] = [blockBehind(state, giver, "out"), blockBehind(state, taker, "in")];
  const part = to && partOf(state, to);
  const input = part && inputsOf(part, nameIn(state, to), useCatalogue.getState().types).at(-1);
  if (from && input) announce(edit({ op: "connect", from, to: join(part.name, input) }));
};
