import { request } from "../api/request";
import type { Problem, State } from "../api/types";
import { takeState } from "./server";

/** Nothing, if it was done. `wasDeclined` means that the user was asked, and said no. */
export type Refusal = Promise<(Problem & { wasDeclined?: true }) | undefined>;

let queue: Promise<unknown> = Promise.resolve();

/** One at a time, and the body is made last, so that each change builds on the one before. */
export function enqueue(method: string, path: string, body?: () => unknown): Refusal {
  const done = queue.then(async () => {
    const { value, problem } = await request<State>(method, path, body?.());
    if (value) takeState(value);
    return problem;
  });
  queue = done;
  return done;
}

/** Waits for the changes that are under way, so that a job runs on what the page shows. */
export async function afterChanges(): Promise<void> {
  await queue;
}
