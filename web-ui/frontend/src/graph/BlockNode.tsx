import { Handle, type Node, type NodeProps, Position } from "@xyflow/react";
import { type ReactNode, useEffect, useRef } from "react";
import { select, toggleOpened, useView } from "../state/view";
import { BlockCounts, useCounts } from "./BlockCounts";
import type { Box } from "./layout";
import { isPart, lastStep } from "./scopes";

export type BlockNodeType = Node<{ box: Box; hasInput: boolean; hasOutput: boolean }, "block">;
export type PortNodeType = Node<{ side: "in" | "out" }, "port">;

const LONG_NAME = 14;
const PART_TITLES = new Map([
  ["tx", "transmitter"],
  ["rx", "receiver"],
  ["channel", "simulated"],
]);

export function BlockNode({ data, isConnectable }: NodeProps<BlockNodeType>): ReactNode {
  const { item, isOpen } = data.box;
  const counts = useCounts(item);
  const isSelected = useView(({ selection }) => selection?.kind === "block" && selection.id === item.path);
  const face = useRef<HTMLButtonElement>(null);
  useEffect(() => {
    if (isSelected) face.current?.scrollIntoView({ block: "nearest" });
  }, [isSelected]);

  const name = lastStep(item.name);
  const prefix = item.name.slice(0, -name.length);
  const isBypassed = item.block?.values.bypass === true;
  const isPending = item.members.length === 0;
  const looks = {
    open: isOpen,
    part: isPart(item),
    selected: isSelected,
    bypassed: isBypassed,
    pending: isPending,
  };
  const classes = Object.entries({ ...looks, failing: counts.isFailing }).filter(([, applies]) => applies);
  const inside = item.members.length - (item.block ? 1 : 0);
  const kind = item.type || (isPart(item) ? (PART_TITLES.get(item.path) ?? "") : "of the panel");
  return (
    <div className={["block", ...classes.map(([look]) => look)].join(" ")} data-block={item.path}>
      <Handle
        type="target"
        position={Position.Left}
        isConnectableStart={false}
        isConnectable={isConnectable && data.hasInput}
      />
      <button
        ref={face}
        className="face"
        aria-label={item.path}
        aria-pressed={isSelected}
        title={`${item.path}${kind && `: ${kind}`}${isBypassed ? ", bypassed" : ""}`}
        onClick={() => select({ kind: "block", id: item.path })}
        onDoubleClick={() => item.inner && toggleOpened(item.path)}
      >
        <span className={item.name.length > LONG_NAME ? "name long" : "name"}>
          {prefix && <span className="prefix">{prefix}</span>}
          <span>{name}</span>
        </span>
        <span className="type">{isBypassed ? "bypassed" : kind}</span>
        {isPending ? <span className="counts">not running</span> : <BlockCounts counts={counts} />}
        {!isOpen && <span className="load" style={{ width: counts.cpu?.replace("<", "") ?? 0 }} />}
      </button>
      {item.inner && (
        <button
          className="fold"
          aria-label={`${isOpen ? "Close" : "Open"} ${item.path}`}
          aria-expanded={isOpen}
          title={isOpen ? "Close" : `Show the ${inside} blocks inside`}
          onClick={() => toggleOpened(item.path)}
        >
          {isOpen ? "− close" : `+${inside}`}
        </button>
      )}
      <Handle
        type="source"
        position={Position.Right}
        title="Drag to another block to wire them"
        onClick={() => select({ kind: "block", id: item.path })}
        isConnectable={isConnectable && data.hasOutput}
      />
    </div>
  );
}

/** Where a wire crosses the edge of an open part. */
export function PortNode({ id, data, isConnectable }: NodeProps<PortNodeType>): ReactNode {
  const isIn = data.side === "in";
  return (
    <Handle
      title={id}
      type={isIn ? "source" : "target"}
      position={isIn ? Position.Right : Position.Left}
      isConnectable={isConnectable}
    />
  );
}
