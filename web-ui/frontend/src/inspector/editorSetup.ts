/** CodeMirror, set up for a definition. */

import { defaultKeymap, history, historyKeymap, isolateHistory } from "@codemirror/commands";
import { bracketMatching, HighlightStyle, StreamLanguage, syntaxHighlighting } from "@codemirror/language";
import { lintGutter, setDiagnostics } from "@codemirror/lint";
import { searchKeymap } from "@codemirror/search";
import { Annotation, type ChangeSpec, Compartment, StateEffect, StateField } from "@codemirror/state";
import {
  Decoration,
  type DecorationSet,
  EditorView,
  highlightActiveLine,
  keymap,
  lineNumbers,
  WidgetType,
} from "@codemirror/view";
import { tags } from "@lezer/highlight";
import type { Problem } from "../api/types";
import { toml } from "./toml";

const COLOURS = HighlightStyle.define([
  { tag: tags.comment, color: "var(--muted)", fontStyle: "italic" },
  { tag: tags.string, color: "var(--good)" },
  { tag: tags.number, color: "var(--soft_bits)" },
  { tag: tags.heading, fontWeight: "bold" },
  { tag: tags.propertyName, color: "var(--accent)" },
]);

class Remark extends WidgetType {
  constructor(readonly text: string) {
    super();
  }

  toDOM(): HTMLElement {
    return Object.assign(document.createElement("div"), { className: "remark", textContent: this.text });
  }
}

const fromServer = Annotation.define<true>();
const undoSteps = new Compartment();
const setRemarks = StateEffect.define<DecorationSet>();
/** The message stands under its line, so that it can be read without a pointer. */
const remarks = StateField.define<DecorationSet>({
  create: () => Decoration.none,
  update: (old, { effects, changes }) =>
    effects.find((effect) => effect.is(setRemarks))?.value ?? old.map(changes),
  provide: (field) => EditorView.decorations.from(field),
});

export function createEditor(
  parent: HTMLElement,
  onType: (text: string) => void,
  onApply: () => void,
): EditorView {
  const apply = { key: "Mod-Enter", run: () => (onApply(), true) };
  return new EditorView({
    parent,
    extensions: [
      lineNumbers(),
      lintGutter(),
      highlightActiveLine(),
      undoSteps.of(history()),
      bracketMatching(),
      remarks,
      StreamLanguage.define(toml),
      syntaxHighlighting(COLOURS),
      keymap.of([apply, ...defaultKeymap, ...historyKeymap, ...searchKeymap]),
      EditorView.lineWrapping,
      EditorView.contentAttributes.of({ "aria-label": "TOML of the definition" }),
      EditorView.updateListener.of(({ docChanged, transactions, state }) => {
        if (docChanged && !transactions.some((each) => each.annotation(fromServer)))
          onType(state.doc.toString());
      }),
    ],
  });
}

/** Replaces only what differs, so that the cursor and the scroll stay. */
function changeTo(editor: EditorView, text: string): ChangeSpec | undefined {
  const [old, next] = [editor.state.doc.toString(), editor.state.toText(text).toString()];
  if (old === next) return undefined;
  let [from, tail] = [0, 0];
  const shorter = Math.min(old.length, next.length);
  while (from < shorter && old[from] === next[from]) from++;
  while (tail < shorter - from && old.at(-1 - tail) === next.at(-1 - tail)) tail++;
  return { from, to: old.length - tail, insert: next.slice(from, next.length - tail) };
}

/** For a text that was not typed here. The editor's steps to undo do not fit it, so they go. */
export function showText(editor: EditorView, text: string): void {
  const changes = changeTo(editor, text);
  if (!changes) return;
  editor.dispatch({ changes, annotations: fromServer.of(true), effects: undoSteps.reconfigure([]) });
  editor.dispatch({ effects: undoSteps.reconfigure(history()) });
}

/** As if the user had typed it, in one step that Ctrl+Z takes back. */
export function typeText(editor: EditorView, text: string): void {
  editor.dispatch({ changes: changeTo(editor, text), annotations: isolateHistory.of("full") });
  editor.focus();
}

export function showProblem(editor: EditorView, problem: Problem | null): void {
  const { doc } = editor.state;
  if (!problem?.place || problem.place.line > doc.lines) {
    editor.dispatch(setDiagnostics(editor.state, []), { effects: setRemarks.of(Decoration.none) });
    return;
  }
  const { column, length } = problem.place;
  const line = doc.line(problem.place.line);
  // The server counts characters, and the editor UTF-16 units.
  const offset = (characters: number): number =>
    line.from + [...line.text].slice(0, characters).join("").length;
  const [from, to] = [offset(column - 1), offset(column - 1 + length)];
  const message = problem.help ? `${problem.message} — ${problem.help}` : problem.message;
  const remark = Decoration.widget({ widget: new Remark(message), block: true, side: 1 }).range(line.to);
  editor.dispatch(setDiagnostics(editor.state, [{ from, to, message, severity: "error" }]), {
    effects: [setRemarks.of(Decoration.set(remark)), EditorView.scrollIntoView(from, { y: "center" })],
  });
}

/** Puts the cursor on the line that declares a block, or that uses the part which it comes from. */
export function showBlock(editor: EditorView, part: string, name: string): void {
  const lines = editor.state.doc.toString().split("\n");
  const table = lines.findIndex((line) => line.startsWith(part ? `[${part}.blocks` : "[blocks"));
  const end = lines.findIndex((line, at) => at > table && line.startsWith("["));
  const lineOf = (key?: string): number =>
    lines.findIndex((line, at) => at > table && (end < 0 || at < end) && line.split("=")[0]?.trim() === key);
  const index = [name, name.split(".")[0]].map(lineOf).find((at) => at >= 0);
  if (table < 0 || index === undefined) return;
  const { from } = editor.state.doc.line(index + 1);
  editor.dispatch({ selection: { anchor: from }, effects: EditorView.scrollIntoView(from, { y: "center" }) });
}
