/** The requests that change the graph. */

import { currentState, takeState } from "../state/server";
import { useView } from "../state/view";
import { request } from "./request";
import type { Edit, Problem, Source, SourceRequest, State, Traffic } from "./types";

/** Nothing, if it was done. */
export type Refusal = Promise<Problem | undefined>;

let queue: Promise<unknown> = Promise.resolve();

/** One at a time, and the body is made last, so that each change builds on the one before. */
function change(method: string, path: string, body: () => unknown = () => undefined): Refusal {
  const done = queue.then(async () => {
    const { value, problem } = await request<State>(method, path, body());
    if (value) takeState(value);
    return problem;
  });
  queue = done;
  return done;
}

export function command(name: "start" | "stop" | "undo" | "redo"): Refusal {
  return change("POST", name);
}

/** Stops at the first that is refused. */
export async function edit(...edits: Edit[]): Refusal {
  for (const each of edits) {
    const problem = await change("POST", "edit", () => each);
    if (problem) return problem;
  }
}

export function open(name: string): Refusal {
  return change("POST", "open", () => {
    // A recording stays, to be tried with another PHY. A radio must not be retuned unasked.
    const { source } = currentState();
    return { name, source: source.kind === "recording" ? source : undefined };
  });
}

export function save(name: string, replace: boolean): Refusal {
  return change("POST", "save", () => ({ name, replace }));
}

export function send(encoding: "text" | "hex", payload: string): Refusal {
  return change("POST", "send", () => ({ [encoding]: payload }));
}

function replaceSource(next: (old: Source) => object): Refusal {
  return change("PUT", "source", () => next(currentState().source));
}

/** Keeps the other settings, unless the kind of source changes. */
export function setSource(settings: SourceRequest): Refusal {
  return replaceSource((old) => (old.kind === settings.kind ? { ...old, ...settings } : settings));
}

/** Changes what a simulation or a radio sends. */
export function setTraffic(settings: (old: Traffic) => Partial<Traffic>): Refusal {
  return replaceSource((old) => {
    if (old.kind === "radio") return { ...old, traffic: { ...old.traffic, ...settings(old.traffic) } };
    return old.kind === "simulation" ? { ...old, ...settings(old) } : old;
  });
}

/** For a control with no room of its own for a refusal. */
export function announce(refusal: Refusal): void {
  void refusal.then((notice) => useView.setState({ notice }));
}
