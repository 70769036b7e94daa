import type { Refusal } from "../state/commands";
import { afterChanges } from "../state/queue";
import { currentState } from "../state/server";

/** An experiment must run on what the page shows, and not on the last graph that worked. */
export async function readyForExperiment(): Refusal {
  await afterChanges();
  const { problem } = currentState();
  return problem
    ? {
        message: `the definition cannot run yet: ${problem.message}`,
        help: "correct that first, on the Graph page",
      }
    : undefined;
}
