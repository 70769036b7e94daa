import { type OnConnectEnd, ReactFlow } from "@xyflow/react";
import { type ReactNode, useMemo, useRef } from "react";
import { announce, edit } from "../api/commands";
import { ITEMS, type State } from "../api/types";
import { words } from "../format";
import { useCatalogue } from "../state/catalogue";
import { useSession } from "../state/server";
import { select, useView } from "../state/view";
import { useSize } from "../useSize";
import { BlockNode, PortNode } from "./BlockNode";
import { copiesIn, withChosenCopies } from "./copies";
import { CopyPicker } from "./CopyPicker";
import { drawingOf } from "./drawing";
import { edgesOf, nodesOf } from "./elements";
import { handleGraphKey } from "./keys";
import { layOut } from "./layout";
import { join, nameIn, splitPath } from "./scopes";
import { inputsOf, partOf } from "./sketch";
import { WireEdge } from "./WireEdge";

const NODE_TYPES = { block: BlockNode, port: PortNode };
const EDGE_TYPES = { wire: WireEdge };
const PADDING = 12;

/** The layout fits the width, so the graph scrolls like a page instead of panning and zooming. */
const FIXED_CANVAS = {
  panOnDrag: false,
  panActivationKeyCode: null,
  zoomActivationKeyCode: null,
  selectionKeyCode: null,
  deleteKeyCode: null,
  zoomOnScroll: false,
  zoomOnPinch: false,
  zoomOnDoubleClick: false,
  preventScrolling: false,
  autoPanOnConnect: false,
  connectOnClick: false,

  nodesDraggable: false,
  nodesFocusable: false,
  edgesFocusable: false,
  elementsSelectable: false,
  disableKeyboardA11y: true,
};

function areNeighbours(state: State, one: string, other: string): boolean {
  return one !== other && splitPath(state, one)[0] === splitPath(state, other)[0];
}

function Legend(): ReactNode {
  return (
    <div className="legend">
      {ITEMS.map((items) => (
        <span key={items} className={`swatch ${items}`}>
          {words(items)}
        </span>
      ))}
      <span className="key">
        In each block: frames, <span className="bad">✕ rejects</span>, CPU share
      </span>
    </div>
  );
}

export function GraphView(): ReactNode {
  const state = useSession();
  const types = useCatalogue((catalogue) => catalogue.types);
  const opened = useView((view) => view.opened);
  const copies = useView((view) => view.copies);
  const frame = useRef<HTMLDivElement>(null);
  const { width, height } = useSize(frame);
  const { nodes, edges, bottom } = useMemo(() => {
    const drawing = withChosenCopies(drawingOf(state), copiesIn(state), copies);
    const layout = layOut(drawing, opened, [0, PADDING], width);
    return { nodes: nodesOf(layout, state, types), edges: edgesOf(layout), bottom: layout.bottom };
  }, [state, opened, copies, width, types]);

  /** A wire may be dropped anywhere on a block, not only on its input. */
  const connect: OnConnectEnd = (event, { fromHandle, toNode, isValid }) => {
    const { clientX = 0, clientY = 0 } = ("changedTouches" in event ? event.changedTouches[0] : event) ?? {};
    const under = document.elementFromPoint(clientX, clientY)?.closest<HTMLElement>("[data-block]")
      ?.dataset.block;
    const [start, end] = [fromHandle?.nodeId, under ?? (isValid ? toNode?.id : undefined)];
    if (!start || !end || !areNeighbours(state, start, end)) return;
    const [from, to] = fromHandle?.type === "source" ? [start, end] : [end, start];
    const part = partOf(state, to);
    const input = part && inputsOf(part, nameIn(state, to), types).at(-1);
    if (input) announce(edit({ op: "connect", from, to: join(part.name, input) }));
  };

  return (
    <section className="graph" aria-label="Flowgraph">
      <Legend />
      <CopyPicker />
      <div ref={frame} className="canvas" tabIndex={-1} onKeyDown={handleGraphKey}>
        {width > 0 && (
          <div style={{ height: Math.max(height, bottom + PADDING) }}>
            <ReactFlow
              {...FIXED_CANVAS}
              nodes={nodes}
              edges={edges}
              nodeTypes={NODE_TYPES}
              edgeTypes={EDGE_TYPES}
              zIndexMode="manual"
              isValidConnection={({ source, target }) => areNeighbours(state, source, target)}
              onConnectEnd={connect}
              onEdgeClick={(_, { id }) => select({ kind: "wire", id })}
              onPaneClick={() => select(undefined)}
            />
          </div>
        )}
      </div>
    </section>
  );
}
