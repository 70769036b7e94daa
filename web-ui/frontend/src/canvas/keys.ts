import type { KeyboardEvent } from "react";
import { copy, cut, duplicate, paste } from "../editing/clipboard";
import {
  deleteSelected,
  groupSelected,
  renameSelected,
  selectAll,
  ungroupSelected,
} from "../editing/selection";

const WITH_CONTROL: Record<string, (event: KeyboardEvent) => void> = {
  a: selectAll,
  c: copy,
  d: duplicate,
  g: ({ shiftKey }) => (shiftKey ? ungroupSelected() : groupSelected()),
  v: paste,
  x: cut,
};

const DIRECTIONS: Record<string, { axis: "across" | "down"; sign: number }> = {
  ArrowLeft: { axis: "across", sign: -1 },
  ArrowRight: { axis: "across", sign: 1 },
  ArrowUp: { axis: "down", sign: -1 },
  ArrowDown: { axis: "down", sign: 1 },
};

/** Left and right follow the lines as one reads; up and down take the nearest block that way. */
export function handleGraphKey(event: KeyboardEvent<HTMLElement>): void {
  const action = event.ctrlKey || event.metaKey ? WITH_CONTROL[event.key.toLowerCase()] : undefined;
  if (action) {
    event.preventDefault();
    action(event);
  }
  if (event.key === "Delete" || event.key === "Backspace") deleteSelected();
  if (event.key === "F2") renameSelected();
  const direction = DIRECTIONS[event.key];
  const faces = [...event.currentTarget.querySelectorAll<HTMLElement>(".face")];
  const current = faces.find((face) => face.parentElement?.contains(document.activeElement));
  if (!direction || !current) return;
  event.preventDefault();
  const here = current.getBoundingClientRect();
  const distance = (face: HTMLElement): number => {
    const { x, y } = face.getBoundingClientRect();
    const ahead = direction.sign * (y - here.y);
    return ahead > 0 ? 10 * ahead + Math.abs(x - here.x) : Infinity;
  };
  const next =
    direction.axis === "across"
      ? faces[faces.indexOf(current) + direction.sign]
      : faces.filter((face) => distance(face) < Infinity).sort((a, b) => distance(a) - distance(b))[0];
  next?.focus();
}
