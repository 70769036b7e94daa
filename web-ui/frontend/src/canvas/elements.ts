/** A layout as the nodes and edges of xyflow. */

import { type NodeHandle, Position } from "@xyflow/react";
import type { BlockType, State } from "../api/types";
import type { Layout } from "../graph/placing";
import { lastStep } from "../graph/scopes";
import { partOf } from "../graph/sketch";
import type { BlockNodeType, PortNodeType } from "./BlockNode";
import type { WireEdgeType } from "./WireEdge";

export type GraphNode = BlockNodeType | PortNodeType;

/** Wires lie over open parts, and under blocks. */
const LAYER = { open: 0, wire: 1, block: 2 };

/** Sizes and handles are given, so that nothing flickers while it waits to be measured. */
function sized(width: number, height: number): Pick<GraphNode, "width" | "height" | "measured" | "handles"> {
  const handles: NodeHandle[] = [
    { type: "target", position: Position.Left, x: 0, y: height / 2, width: 1, height: 1 },
    { type: "source", position: Position.Right, x: width, y: height / 2, width: 1, height: 1 },
  ];
  return { width, height, measured: { width, height }, handles };
}

export function nodesOf(
  layout: Layout,
  state: State,
  types: Map<string, BlockType>,
  selected: string[],
): GraphNode[] {
  const blocks = layout.boxes.map((box): BlockNodeType => {
    const { item, isOpen, x, y } = box;
    const ports = types.get(item.type)?.ports[0];
    return {
      id: item.path,
      type: "block",
      position: { x, y },
      zIndex: isOpen ? LAYER.open : LAYER.block,
      selected: selected.includes(item.path),
      draggable: !isOpen,
      selectable: !isOpen,
      connectable:
        !isOpen && !item.block?.within && (!!item.isGroup || partOf(state, item.path) !== undefined),
      data: { box, hasInput: ports?.input !== null, hasOutput: ports?.output !== null },
      ...sized(box.width, box.height),
    };
  });
  const ports = layout.ports.map(({ path, at: [x, y] }): PortNodeType => ({
    id: path,
    type: "port",
    position: { x, y },
    zIndex: LAYER.block,
    draggable: false,
    selectable: false,
    connectable: partOf(state, path) !== undefined,
    data: { side: lastStep(path) === "in" ? "in" : "out" },
    ...sized(1, 1),
  }));
  return [...blocks, ...ports];
}

export function edgesOf(layout: Layout): WireEdgeType[] {
  return layout.routes.map((route) => {
    const { id, from, to } = route.wire;
    return {
      id,
      type: "wire",
      source: from,
      target: to,
      zIndex: LAYER.wire,
      selectable: false,
      ariaLabel: id,
      data: { route },
    };
  });
}
