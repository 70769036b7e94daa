import { type NodeChange, ReactFlow } from "@xyflow/react";
import {
  type DragEvent,
  type KeyboardEvent,
  type ReactNode,
  useEffect,
  useEffectEvent,
  useMemo,
  useRef,
} from "react";
import { useShallow } from "zustand/shallow";
import type { Pair } from "../api/types";
import { areNeighbours, connectDragged } from "../editing/connecting";
import { DRAGGED_TYPE, dropBlock, wireNear } from "../editing/dropping";
import { useMoving } from "../editing/useMoving";
import { useActive, useActiveUpdates, withBlocksOf } from "../graph/active";
import { copiesIn, withChosenCopies } from "../graph/copies";
import { drawingOf, find, trailTo } from "../graph/drawing";
import { allScopes } from "../graph/scopes";
import { useCatalogue } from "../state/catalogue";
import { announce, edit } from "../state/commands";
import { useSession } from "../state/server";
import { select, selectBlocks, selectedBlocks, useView } from "../state/view";
import { useSize } from "../useSize";
import { ActiveNote } from "./ActiveNote";
import { BlockNode, PortNode } from "./BlockNode";
import {
  type Camera,
  fitted,
  largestZoom,
  layOutAt,
  pointUnder,
  showing,
  usualCamera,
  zoomed,
  ZOOMS,
} from "./camera";
import { CopyPicker } from "./CopyPicker";
import { edgesOf, nodesOf } from "./elements";
import { GraphBar, ZOOM_STEP } from "./GraphBar";
import { handleGraphKey } from "./keys";
import { WireEdge } from "./WireEdge";

const NODE_TYPES = { block: BlockNode, port: PortNode };
const EDGE_TYPES = { wire: WireEdge };

/** The wheel scrolls as on a page, and zooms with Ctrl. The keys and the focus are the panel's own. */
const CANVAS = {
  panOnScroll: true,
  panOnScrollSpeed: 1,
  minZoom: ZOOMS.least,
  maxZoom: ZOOMS.most,
  panActivationKeyCode: null,
  zoomActivationKeyCode: ["Control", "Meta"],
  multiSelectionKeyCode: ["Control", "Meta"],
  deleteKeyCode: null,
  zoomOnDoubleClick: false,
  connectOnClick: false,
  autoPanOnConnect: false,
  autoPanOnNodeDrag: false,
  nodeDragThreshold: 4,
  nodeClickDistance: 4,
  nodesFocusable: false,
  edgesFocusable: false,
  disableKeyboardA11y: true,
};

function setCamera(camera: Camera | undefined): void {
  useView.setState({ camera });
}

function takeSelection(changes: NodeChange[]): void {
  const selecting = changes.filter((change) => change.type === "select");
  if (selecting.length === 0) return;
  const kept = selectedBlocks(useView.getState()).filter((path) => selecting.every(({ id }) => id !== path));
  selectBlocks([...kept, ...selecting.filter(({ selected }) => selected).map(({ id }) => id)]);
}

export function GraphView(): ReactNode {
  const state = useSession();
  const types = useCatalogue((catalogue) => catalogue.types);
  const { opened, copies, entered, chosenCamera } = useView(
    useShallow(({ opened, copies, entered, camera }) => ({ opened, copies, entered, chosenCamera: camera })),
  );
  const selected = useView(useShallow(selectedBlocks));
  const frame = useRef<HTMLDivElement>(null);
  const size = useSize(frame);
  const { places, move, settle } = useMoving(state);
  useActiveUpdates();
  const { found } = useActive();

  const drawing = useMemo(
    () => withChosenCopies(drawingOf(withBlocksOf(found, state), types), copiesIn(state), copies),
    [found, state, types, copies],
  );
  const trail = useMemo(() => trailTo(drawing, entered), [drawing, entered]);
  const scope = trail.at(-1)?.inner ?? drawing;
  const camera = useMemo(
    () => chosenCamera ?? usualCamera(scope, { opened, places }, size),
    [chosenCamera, scope, opened, places, size],
  );
  const layout = useMemo(
    () => layOutAt(scope, { opened, places }, camera.width),
    [scope, opened, places, camera.width],
  );
  const nodes = useMemo(() => nodesOf(layout, state, types, selected), [layout, state, types, selected]);
  const edges = useMemo(() => edgesOf(layout), [layout]);

  function bringIntoView(path: string | undefined): void {
    const box = layout.boxes.find(({ item }) => item.path === path);
    const moved = box && size.width > 0 && showing(camera, box, size);
    if (moved) setCamera(moved);
  }
  const onlySelected = selected.length === 1 ? selected[0] : undefined;
  const showSelected = useEffectEvent(() => frame.current?.matches(":active") || bringIntoView(onlySelected));
  const isMeasured = size.width > 0;
  useEffect(() => void showSelected(), [onlySelected, isMeasured]);

  const zoomBy = (factor: number): void => setCamera(zoomed(camera, factor, size));
  function fit(): void {
    const usual = usualCamera(scope, { opened, places }, size);
    const whole = fitted(
      layOutAt(scope, { opened, places }, usual.width),
      size,
      usual.width,
      largestZoom(size),
    );
    // Where the usual view shows all, it goes on following the graph and the window.
    setCamera(whole.zoom < usual.zoom - 0.01 ? whole : undefined);
  }
  const moved = allScopes(scope).flatMap(({ items }) => items.filter(({ path }) => places.has(path)));
  function tidy(): void {
    announce(edit({ op: "move", places: Object.fromEntries(moved.map(({ path }) => [path, null])) }));
    setCamera(undefined);
  }

  function handleKey(event: KeyboardEvent<HTMLElement>): void {
    const factor = { "+": ZOOM_STEP, "=": ZOOM_STEP, "-": 1 / ZOOM_STEP }[event.key];
    const isPlain = !event.ctrlKey && !event.metaKey;
    if (isPlain && factor) zoomBy(factor);
    else if (isPlain && event.key === "f") fit();
    else handleGraphKey(event);
  }

  /** A wire that leads past hidden blocks is not written anywhere, so its feeder stands for it. */
  function selectWire(id: string): void {
    const feeder = layout.routes.find(({ wire }) => wire.id === id)?.wire.feeder;
    const isWritten = find(state, { kind: "wire", id }).wire !== undefined;
    select(isWritten || !feeder ? { kind: "wire", id } : { kind: "block", id: feeder.name });
  }

  function pointOf({ clientX, clientY, currentTarget }: DragEvent): Pair {
    const { left, top } = currentTarget.getBoundingClientRect();
    return pointUnder(camera, [clientX - left, clientY - top]);
  }
  function aim(event: DragEvent): void {
    if (!event.dataTransfer.types.includes(DRAGGED_TYPE)) return;
    event.preventDefault();
    // A new block goes into a wire as it is written.
    if (found) return useView.setState({ onlyActive: false });
    const aimedAt = wireNear(layout, pointOf(event))?.id;
    if (aimedAt !== useView.getState().aimedAt) useView.setState({ aimedAt });
  }
  function drop(event: DragEvent): void {
    const type = types.get(event.dataTransfer.getData(DRAGGED_TYPE));
    if (!type) return;
    event.preventDefault();
    useView.setState({ aimedAt: undefined, camera });
    dropBlock(type, layout, pointOf(event));
  }

  return (
    <section className="graph" aria-label="Flowgraph">
      <GraphBar trail={trail} onZoom={zoomBy} onFit={fit} onTidy={moved.length > 0 ? tidy : undefined} />
      <ActiveNote />
      <CopyPicker />
      <div
        ref={frame}
        className="canvas"
        tabIndex={-1}
        onKeyDown={handleKey}
        onPointerDownCapture={({ currentTarget }) => currentTarget.focus()}
        onFocus={({ target }) =>
          target.matches(":focus-visible") &&
          bringIntoView(target.closest<HTMLElement>("[data-block]")?.dataset.block)
        }
        onDragEnter={aim}
        onDragOver={aim}
        onDragLeave={() => useView.setState({ aimedAt: undefined })}
        onDrop={drop}
      >
        {isMeasured && (
          <ReactFlow
            {...CANVAS}
            nodes={nodes}
            edges={edges}
            nodeTypes={NODE_TYPES}
            edgeTypes={EDGE_TYPES}
            zIndexMode="manual"
            viewport={camera}
            onViewportChange={({ x, y, zoom }) =>
              (x !== camera.x || y !== camera.y || zoom !== camera.zoom) &&
              setCamera({ ...camera, x, y, zoom })
            }
            onNodesChange={(changes) => {
              takeSelection([...changes]);
              move(layout, [...changes]);
            }}
            onNodeDragStart={() => setCamera(camera)}
            onNodeDragStop={settle}
            isValidConnection={({ source, target }) => areNeighbours(state, source, target)}
            onConnectEnd={connectDragged}
            onEdgeClick={(_, { id }) => selectWire(id)}
            onPaneClick={() => select(undefined)}
          />
        )}
      </div>
    </section>
  );
}
