import { flushSync } from "react-dom";
import { leavePart } from "../graph/drawing";
import { announce, command } from "../state/commands";
import { useServer } from "../state/server";
import { PAGES, type PANES, select, useView } from "../state/view";
import { saveAs, saveOrAskForName } from "./saving";

/** Focuses the first of these that is there. */
function focus(...selectors: string[]): void {
  selectors
    .map((selector) => document.querySelector<HTMLElement>(selector))
    .find(Boolean)
    ?.focus();
}

function goTo(pane: (typeof PANES)[number], ...selectors: string[]): void {
  flushSync(() => useView.setState({ page: "Graph", pane }));
  focus(...selectors);
}

const PLAIN_KEYS: Record<string, () => void> = {
  ...Object.fromEntries(PAGES.map((page, index) => [index + 1, () => useView.setState({ page })])),
  n: () => focus(".snr input[type=range]"),
  g: () => goTo(useView.getState().pane, ".block.selected .face", ".block .face", ".canvas"),
  i: () => goTo("Inspect", ".inspector :is(input:checked, button, select)"),
  a: () => goTo("Add", ".palette input[type=search]"),
  t: () => goTo("TOML", ".cm-content"),
  "?": () => useView.setState({ dialog: "help" }),
  escape: () => (useView.getState().selection ? select(undefined) : leavePart()),
};

function actionFor(event: KeyboardEvent): (() => void) | undefined {
  const { state } = useServer.getState();
  const key = event.key.toLowerCase();
  const target = event.target instanceof Element ? event.target : document.body;
  const isTyping = target.matches("input:is([type=text], [type=search]), [contenteditable]");
  if (!state || event.altKey || target.closest("dialog")) return undefined;
  if (!event.ctrlKey && !event.metaKey)
    return isTyping || target.closest("select") ? undefined : PLAIN_KEYS[key];
  if (key === "s") return event.shiftKey ? saveAs : saveOrAskForName;
  if (key !== "z" || isTyping || !(event.shiftKey ? state.can_redo : state.can_undo)) return undefined;
  return () => announce(command(event.shiftKey ? "redo" : "undo"));
}

export function listenForShortcuts(): void {
  addEventListener("keydown", (event) => {
    const action = actionFor(event);
    if (!action) return;
    event.preventDefault();
    action();
  });
}
