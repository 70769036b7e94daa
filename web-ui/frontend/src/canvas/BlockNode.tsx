import { Handle, type Node, type NodeProps, Position } from "@xyflow/react";
import { type ReactNode, useEffect, useRef } from "react";
import type { Trace } from "../api/types";
import { useChosenTrace } from "../follow/following";
import { words } from "../format";
import type { Box } from "../graph/placing";
import { isPart, type Item, lastStep } from "../graph/scopes";
import { enter, select, toggleOpened, useView } from "../state/view";
import { BlockCounts, useCounts } from "./BlockCounts";

export type BlockNodeType = Node<{ box: Box; hasInput: boolean; hasOutput: boolean }, "block">;
export type PortNodeType = Node<{ side: "in" | "out" }, "port">;

const LONG_NAME = 14;
const PART_TITLES = new Map([
  ["tx", "transmitter"],
  ["rx", "receiver"],
  ["channel", "simulated"],
]);

/** How far a followed frame came. */
function progressOf({ members }: Item, { steps, dropped }: Trace): "stopped" | "reached" | "unreached" {
  if (members.some(({ name }) => name === dropped?.block)) return "stopped";
  const isReached = members.some(
    ({ name }) => steps.some(({ block }) => block === name) || (name === "sink" && !dropped),
  );
  return isReached ? "reached" : "unreached";
}

export function BlockNode({
  data,
  isConnectable,
  selected: isSelected,
}: NodeProps<BlockNodeType>): ReactNode {
  const { item, isOpen } = data.box;
  const counts = useCounts(item);
  const trace = useChosenTrace();
  const progress = trace && progressOf(item, trace);
  const wantsFocus = useView((view) => view.focusOn === item.path);
  const face = useRef<HTMLButtonElement>(null);
  useEffect(() => {
    if (!wantsFocus) return;
    face.current?.focus();
    useView.setState({ focusOn: undefined });
  }, [wantsFocus]);

  const [takes, gives] = [item.ports?.input, item.ports?.output];
  const taken = takes?.length === 1 ? takes[0] : undefined;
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
  const classes = Object.entries({
    ...looks,
    failing: !trace && counts.isFailing,
    [progress ?? ""]: !!progress,
  }).filter(([, applies]) => applies);
  // A part that has never run has no members yet.
  const inside = item.members.length - (item.block ? 1 : 0) || item.inner?.items.length;
  const kind = item.type || (isPart(item) ? (PART_TITLES.get(item.path) ?? "part") : "of the panel");
  return (
    <div className={["block", ...classes.map(([look]) => look)].join(" ")} data-block={item.path}>
      <Handle
        type="target"
        position={Position.Left}
        className={takes ? `typed ${taken ?? ""}` : ""}
        data-type={takes && words(takes.length > 2 ? "any" : takes.join(" or "))}
        title={takes && `Takes ${words(takes.join(" or "))}`}
        isConnectableStart={false}
        isConnectable={isConnectable && data.hasInput}
      />
      <button
        ref={face}
        className="face"
        aria-label={item.path}
        aria-pressed={isSelected}
        title={`${item.path}${kind && `: ${kind}`}${isBypassed ? ", bypassed" : ""}`}
        // With Ctrl, the canvas adds the block to the selection.
        onClick={({ ctrlKey, metaKey }) => ctrlKey || metaKey || select({ kind: "block", id: item.path })}
        onDoubleClick={() => (item.inner ? enter(item.path) : useView.setState({ pane: "Inspect" }))}
      >
        <span className={item.name.length > LONG_NAME ? "name long" : "name"}>
          {prefix && <span className="prefix">{prefix}</span>}
          <span>{name}</span>
        </span>
        <span className="type">{isBypassed ? "bypassed" : kind}</span>
        {progress === "stopped" ? (
          <span className="counts rejects">✕ {words(trace?.dropped?.reason ?? "")}</span>
        ) : progress ? (
          <span className="counts">{progress === "reached" ? "✓ passed" : "not reached"}</span>
        ) : isPending ? (
          <span className="counts">not running</span>
        ) : (
          <BlockCounts counts={counts} />
        )}
        {!isOpen && <span className="load" style={{ width: counts.cpu?.replace("<", "") ?? 0 }} />}
      </button>
      {item.inner && (
        <button
          className="fold nodrag nopan"
          aria-label={`${isOpen ? "Close" : "Open"} ${item.path}`}
          aria-expanded={isOpen}
          title={isOpen ? "Close" : `Show the ${inside} blocks inside`}
          onClick={(event) => {
            event.stopPropagation();
            toggleOpened(item.path);
          }}
        >
          {isOpen ? "− close" : `+${inside}`}
        </button>
      )}
      <Handle
        type="source"
        position={Position.Right}
        className={gives ? `typed ${gives}` : ""}
        data-type={gives && words(gives)}
        title={`${gives ? `Gives ${words(gives)}. ` : ""}Drag to another block to wire them`}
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
