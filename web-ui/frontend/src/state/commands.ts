/** The requests that change the graph. */

import type { Draft, Edit, Source, SourceRequest, Traffic } from "../api/types";
import { draftTitle } from "../format";
import { ask, type Question } from "./question";
import { enqueue, type Refusal } from "./queue";
import { currentState } from "./server";
import { sendTyped } from "./typed";
import { useView } from "./view";

export type { Refusal };

function change(method: string, path: string, body?: () => unknown): Refusal {
  // Typing goes first, or it would come back after the change that applies it.
  sendTyped();
  return enqueue(method, path, body);
}

/**
 * A path for a change of the definition that is shown now; the server refuses it for any other.
 * Changes under the same gesture are one step to undo.
 */
function forShown(route: string, gesture?: number): string {
  return `${route}?document=${currentState().document}${gesture === undefined ? "" : `&gesture=${gesture}`}`;
}

/** Allows `attempt` to overwrite only once the user has agreed to each file. */
async function overwriteIfAgreed(
  question: Omit<Question, "names">,
  attempt: (mayOverwrite: boolean) => Refusal,
  agreed: string[] = [],
): Refusal {
  const problem = await attempt(false);
  if (!problem?.overwrites?.length) return problem;
  const names = problem.overwrites;
  if (names.every((name) => agreed.includes(name))) return attempt(true);
  // It is tried again first, since another tab may have named other files while the question stood.
  return (await ask({ ...question, names }))
    ? overwriteIfAgreed(question, attempt, names)
    : { ...problem, wasDeclined: true };
}

export function command(name: "stop" | "undo" | "redo"): Refusal {
  return change("POST", name === "stop" ? name : forShown(name));
}

export function start(): Refusal {
  const question = {
    title: "Overwrite files?",
    text: "The graph writes to files that exist already. What they hold now will be lost.",
    action: "Overwrite and start",
  };
  const path = forShown("start");
  return overwriteIfAgreed(question, (overwrite) => change("POST", path, () => ({ overwrite })));
}

/** Several are made as one: all or none, and one step to undo. */
export function edit(...edits: Edit[]): Refusal {
  return change("POST", forShown("edit"), () => (edits.length === 1 ? edits[0] : { op: "batch", edits }));
}

export function editDuring(gesture: number, edit: Edit): Refusal {
  return change("POST", forShown("edit", gesture), () => edit);
}

/** `set` holds parameters as `KEY=VALUE`. */
export function open(name: string, given?: { source: SourceRequest; set: string[] }): Refusal {
  return change("POST", "open", () => {
    // A recording stays, to be tried with another PHY. A radio must not be retuned unasked.
    const { source } = currentState();
    return { name, otherwise: source.kind === "recording" ? source : undefined, ...given };
  });
}

export function openNewPhy(): Refusal {
  return change("POST", "open", () => ({ name: "", phy: true }));
}

export function pin(blocks: string[]): Refusal {
  return change("PUT", forShown("pinned"), () => ({ blocks }));
}

export function save(name: string): Refusal {
  const { origin, name: own } = currentState();
  const text =
    origin.kind === "file" && name === own
      ? "The file has changed on disk since it was opened or saved here. Those changes will be lost."
      : "A file of this name exists already. What it holds now will be lost.";
  const path = forShown("save");
  return overwriteIfAgreed({ title: "Replace the file?", text, action: "Replace" }, (replace) =>
    change("POST", path, () => ({ name, replace, update: true })),
  );
}

export function restoreDraft(id: string): Refusal {
  return change("POST", `drafts/${encodeURIComponent(id)}`);
}

export async function discardDraft(draft: Draft): Refusal {
  const isAgreed = await ask({
    title: "Discard the recovery copy?",
    text: "These unsaved changes will be lost.",
    names: [draftTitle(draft)],
    action: "Discard",
  });
  return isAgreed ? change("DELETE", `drafts/${encodeURIComponent(draft.id)}`) : undefined;
}

export function send(encoding: "text" | "hex", payload: string, ticket: number): Refusal {
  return change("POST", `${forShown("send")}&ticket=${ticket}`, () => ({ [encoding]: payload }));
}

function replaceSource(next: (old: Source) => object, gesture?: number): Refusal {
  return change("PUT", forShown("source", gesture), () => next(currentState().source));
}

/** Keeps the other settings, unless the kind of source changes. */
export function setSource(settings: SourceRequest): Refusal {
  return replaceSource((old) => (old.kind === settings.kind ? { ...old, ...settings } : settings));
}

/** Changes what a simulation or a radio sends. */
export function setTraffic(settings: (old: Traffic) => Partial<Traffic>, gesture?: number): Refusal {
  return replaceSource((old) => {
    if (old.kind === "radio") return { ...old, traffic: { ...old.traffic, ...settings(old.traffic) } };
    return old.kind === "simulation" ? { ...old, ...settings(old) } : old;
  }, gesture);
}

/** For a control with no room of its own for a refusal. One that the user chose in a dialog is no news. */
export function announce(refusal: Refusal): void {
  void refusal.then((problem) => useView.setState({ notice: problem?.wasDeclined ? undefined : problem }));
}
