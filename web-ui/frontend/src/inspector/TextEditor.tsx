import type { EditorView } from "@codemirror/view";
import { type ReactNode, useEffect, useRef } from "react";
import { splitPath } from "../graph/scopes";
import { edit } from "../state/commands";
import { currentState, useSession } from "../state/server";
import {
  currentUnapplied,
  keepReverted,
  rebase,
  setTyped,
  useIsOvertaken,
  useReverted,
  useUnapplied,
} from "../state/typed";
import { useView } from "../state/view";
import { createEditor, showBlock, showProblem, showText, typeText } from "./editorSetup";

/** Only on request: half-typed text could name a file to write, or a frequency to send on. */
async function apply(): Promise<void> {
  const text = currentUnapplied();
  if (text === undefined) return;
  const notice = await edit({ op: "text", text });
  if (notice) useView.setState({ notice });
  else rebase(text);
}

export function TextEditor(): ReactNode {
  const { text, name, problem } = useSession();
  const selection = useView((view) => view.selection);
  const unapplied = useUnapplied();
  const isOvertaken = useIsOvertaken();
  const reverted = useReverted();
  const host = useRef<HTMLDivElement>(null);
  const editor = useRef<EditorView>(undefined);
  const shown = unapplied ?? text;
  const isApplied = unapplied === undefined;
  // A problem's place may be in another file, which this one uses.
  const ownProblem = problem?.place?.file === name ? problem : null;

  useEffect(() => {
    if (!host.current) return;
    const made = createEditor(host.current, setTyped, () => void apply());
    editor.current = made;
    return () => made.destroy();
  }, []);
  useEffect(() => editor.current && showText(editor.current, shown), [shown]);
  useEffect(() => {
    if (editor.current && selection?.kind === "block")
      showBlock(editor.current, ...splitPath(currentState(), selection.id));
  }, [selection]);
  useEffect(() => {
    if (editor.current && isApplied) showProblem(editor.current, ownProblem);
  }, [ownProblem, isApplied]);

  function replaceWith(next: string): void {
    if (editor.current) typeText(editor.current, next);
  }

  function revert(): void {
    keepReverted();
    replaceWith(text);
  }

  return (
    <div className="text-editor">
      <div className="row">
        <button className="primary" disabled={isApplied} title="Ctrl+Enter" onClick={() => void apply()}>
          Apply
        </button>
        <button disabled={isApplied} onClick={revert}>
          Revert
        </button>
        {isApplied && reverted !== undefined && (
          <button onClick={() => replaceWith(reverted)}>Bring my typing back</button>
        )}
        {!isApplied && isOvertaken ? (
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
