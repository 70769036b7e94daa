import { type KeyboardEvent, type PointerEvent, type ReactNode, useLayoutEffect } from "react";

/** Each pane's size is the variable `--NAME-size` of the style sheet. */
const PANES = {
  setup: { label: "Width of the setup", least: 200, isBefore: true, isWidth: true },
  side: { label: "Width of the details", least: 280, isBefore: false, isWidth: true },
  editor: { label: "Width of the editor", least: 320, isBefore: false, isWidth: true },
  details: { label: "Width of the frame's details", least: 320, isBefore: false, isWidth: true },
  monitor: { label: "Height of the funnel", least: 30, isBefore: false, isWidth: false },
};
type Pane = keyof typeof PANES;
const STEPS: Record<string, number> = { ArrowLeft: -20, ArrowUp: -20, ArrowRight: 20, ArrowDown: 20 };

function applySize(pane: Pane): void {
  document.documentElement.style.setProperty(`--${pane}-size`, localStorage.getItem(`phyflow-${pane}-size`));
}

/** Without a size, the pane gets its usual one. */
function setSize(pane: Pane, size?: number): void {
  const key = `phyflow-${pane}-size`;
  if (size === undefined) localStorage.removeItem(key);
  else localStorage.setItem(key, `${Math.max(PANES[pane].least, Math.round(size))}px`);
  applySize(pane);
}

/** The border beside a pane, by which it is resized. The browser remembers the size. */
export function Splitter({ pane }: { pane: Pane }): ReactNode {
  const { label, isBefore, isWidth } = PANES[pane];
  useLayoutEffect(() => applySize(pane), [pane]);
  const boxOf = (splitter: Element): DOMRect =>
    (
      (isBefore ? splitter.previousElementSibling : splitter.nextElementSibling) ?? splitter
    ).getBoundingClientRect();

  function drag({ currentTarget, pointerId, clientX, clientY }: PointerEvent): void {
    if (!currentTarget.hasPointerCapture(pointerId)) return;
    const { left, right, bottom } = boxOf(currentTarget);
    setSize(pane, !isWidth ? bottom - clientY : isBefore ? clientX - left : right - clientX);
  }

  function nudge({ currentTarget, key }: KeyboardEvent): void {
    const { width, height } = boxOf(currentTarget);
    const step = STEPS[key];
    if (step) setSize(pane, (isWidth ? width : height) + (isBefore ? step : -step));
  }

  return (
    <div
      className="splitter"
      role="separator"
      aria-label={label}
      aria-orientation={isWidth ? "vertical" : "horizontal"}
      title="Drag to resize; double-click for the usual size"
      tabIndex={0}
      onPointerDown={(event) => {
        event.preventDefault();
        event.currentTarget.setPointerCapture(event.pointerId);
      }}
      onPointerMove={drag}
      onKeyDown={nudge}
      onDoubleClick={() => setSize(pane)}
    />
  );
}
