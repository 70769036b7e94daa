import type { EditorView } from "@codemirror/view";
import { type ReactNode, useEffect, useRef } from "react";
import { edit } from "../api/commands";
import { nameOf, prefixOf } from "../graph/scopes";
import { currentState, useSession } from "../state/server";
import { useView } from "../state/view";
import { createEditor, showBlock, showProblem, showText } from "./editorSetup";

function noteTyping(text: string): void {
  const applied = currentState().text;
  useView.setState(({ unapplied }) => ({
    unapplied: text === applied ? undefined : { text, base: unapplied?.base ?? applied },
  }));
}

/** Only on request: half-typed text could name a file to write, or a frequency to send on. */
async function apply(): Promise<void> {
  const text = useView.getState().unapplied?.text;
  if (text === undefined) return;
  const notice = await edit({ op: "text", text });
  useView.setState(({ unapplied }) => {
    if (notice) return { notice };
    return { unapplied: !unapplied || unapplied.text === text ? undefined : { ...unapplied, base: text } };
  });
}

export function TextEditor(): ReactNode {
  const { text, name, problem } = useSession();
  const { unapplied, selection } = useView();
  const host = useRef<HTMLDivElement>(null);
  const editor = useRef<EditorView>(undefined);
  const shown = unapplied?.text ?? text;
  const isApplied = !unapplied;
  // A problem's place may be in another file, which this one uses.
  const ownProblem = problem?.place?.file === name ? problem : null;

  useEffect(() => {
    if (!host.current) return;
    const made = createEditor(host.current, noteTyping, () => void apply());
    editor.current = made;
    return () => made.destroy();
  }, []);
  useEffect(() => editor.current && showText(editor.current, shown), [shown]);
  useEffect(() => {
    if (editor.current && selection?.kind === "block")
      showBlock(editor.current, prefixOf(selection.id), nameOf(selection.id));
  }, [selection]);
  useEffect(() => {
    if (editor.current && isApplied) showProblem(editor.current, ownProblem);
  }, [ownProblem, isApplied]);

  return (
    <div className="text-editor">
      <div className="row">
        <button className="primary" disabled={isApplied} title="Ctrl+Enter" onClick={() => void apply()}>
          Apply
        </button>
        <button disabled={isApplied} onClick={() => useView.setState({ unapplied: undefined })}>
          Revert
        </button>
        {unapplied && unapplied.base !== text ? (
          <span className="bad">It has changed since you began. Applying overwrites that.</span>
        ) : (
          <span className="hint">
            {isApplied ? "Ctrl+Enter applies a change; Ctrl+F searches." : "Not applied yet."}
          </span>
        )}
      </div>
      <div ref={host} className="editor" />
    </div>
  );
}
