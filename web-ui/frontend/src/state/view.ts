/** What this tab is looking at. Other tabs do not share it. */

import { create } from "zustand";
import type { Problem } from "../api/types";

export const PAGES = ["Graph", "Probes", "Frames", "Sweep", "Transmitter tests"] as const;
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
  /** The parts and blocks that show what is inside them. */
  opened: string[];
  /** Of each copied part, the number of the copy that is drawn, or `all`. */
  copies: Record<string, string>;
  /** The blocks on the Probes page, once the user has chosen any. */
  pinned?: string[];
  dialog?: "save" | "help";
  notice?: Problem;
}

export const useView = create<View>(() => ({ page: "Graph", pane: "Inspect", opened: ["rx"], copies: {} }));

/** For another definition, which has other blocks. */
export function resetGraphView(): void {
  useView.setState({ selection: undefined, pinned: undefined, opened: ["rx"], copies: {} });
}

export function select(selection: Selection | undefined): void {
  // The palette adds at the selection, and the editor follows it, so both stay.
  useView.setState({ selection });
}

export function toggleOpened(path: string): void {
  useView.setState(({ opened }) => ({
    opened: opened.includes(path) ? opened.filter((other) => other !== path) : [...opened, path],
  }));
}
