/** What this tab is looking at. Other tabs do not share it. */

import { create } from "zustand";
import type { Problem, Recording } from "../api/types";

export const PAGES = ["Graph", "Probes", "Frames", "Sweep", "Transmitter tests", "Recording"] as const;
export const PANES = ["Inspect", "Add", "TOML"] as const;

export interface Selection {
  kind: "block" | "wire";
  /** A block's path, or a wire's id. */
  id: string;
}

interface View {
  page: (typeof PAGES)[number];
  pane: (typeof PANES)[number];
  selection?: Selection;
  /** Every selected block, if there are several. `selection` is then the last of them. */
  several: string[];
  /** The block that takes the focus as soon as it is drawn. */
  focusOn?: string;
  /** The wire that a block from the palette would be dropped into. */
  aimedAt?: string;
  /** The part that fills the canvas; empty for the whole graph. */
  entered: string;
  /** Set once the user has zoomed, panned or moved a block. `width` is that of the layout. */
  camera?: { x: number; y: number; zoom: number; width: number };
  /** The parts and blocks that show what is inside them. */
  opened: string[];
  /** Of each copied part, the number of the copy that is drawn, or `all`. */
  copies: Record<string, string>;
  /** Whether the blocks that the settings never use are hidden. */
  onlyActive: boolean;
  /** A recording that the open PHY has refused, and that can still be looked into. */
  refusedRecording?: Partial<Recording> & { path: string };
  dialog?: "save" | "help" | "group" | "rename";
  notice?: Problem;
}

export const useView = create<View>(() => ({
  page: "Graph",
  pane: "Inspect",
  opened: ["rx"],
  copies: {},
  several: [],
  entered: "",
  onlyActive: false,
}));

/** For another document. One of the same origin, as after a restart of the server, has the same blocks. */
export function resetView(isSameOrigin: boolean): void {
  useView.setState({ dialog: undefined, notice: undefined });
  if (isSameOrigin) return;
  useView.setState({
    selection: undefined,
    several: [],
    entered: "",
    camera: undefined,
    refusedRecording: undefined,
    opened: ["rx"],
    copies: {},
  });
}

export function select(selection: Selection | undefined): void {
  // The palette adds at the selection, and the editor follows it, so both stay.
  useView.setState({ selection, several: [] });
}

export function selectBlocks(paths: string[]): void {
  const id = paths.at(-1);
  useView.setState({
    selection: id === undefined ? undefined : { kind: "block", id },
    several: paths.length > 1 ? paths : [],
  });
}

export function selectedBlocks({ selection, several }: Pick<View, "selection" | "several">): string[] {
  return several.length > 0 || selection?.kind !== "block" ? several : [selection.id];
}

export function enter(entered: string): void {
  useView.setState({ entered, camera: undefined, selection: undefined, several: [] });
}

export function toggleOpened(path: string): void {
  useView.setState(({ opened }) => ({
    opened: opened.includes(path) ? opened.filter((other) => other !== path) : [...opened, path],
  }));
}
