import type { ReactNode } from "react";
import { withCode } from "../forms/ProblemText";
import { useActive } from "../graph/active";
import { useSession } from "../state/server";
import { useView } from "../state/view";

/** Says what the switch "Only what runs" has hidden, or why it has not. */
export function ActiveNote(): ReactNode {
  const cannotRun = useSession().problem !== null;
  const isOn = useView((view) => view.onlyActive);
  const { found, problem, isCurrent } = useActive();
  if (!isOn) return null;
  const note = cannotRun
    ? "All blocks are shown while the text cannot run."
    : isCurrent
      ? (problem?.message ?? [found?.notes[0], found?.active.shortfall].join(" "))
      : "Trying the settings…";
  return (
    <div className="legend active-note" role="status" aria-label="What runs">
      <span>{withCode(note)}</span>
    </div>
  );
}
