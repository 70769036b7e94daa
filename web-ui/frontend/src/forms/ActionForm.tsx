import { type ReactNode, useState } from "react";
import type { Problem } from "../api/types";
import type { Refusal } from "../state/commands";
import { Refused } from "./ProblemText";

interface Props {
  action: string;
  onSubmit: () => Refusal;
  children: ReactNode;
  /** Goes beside the button. */
  beside?: ReactNode;
  className?: string;
}

/** A form with one button, which shows that it waits, and why it was refused. */
export function ActionForm({ action, onSubmit, children, beside, className = "" }: Props): ReactNode {
  const [isBusy, setBusy] = useState(false);
  const [problem, setProblem] = useState<Problem>();
  async function submit(): Promise<void> {
    setBusy(true);
    setProblem(await onSubmit());
    setBusy(false);
  }
  return (
    <form
      className={`action-form ${className}`}
      onSubmit={(event) => {
        event.preventDefault();
        if (!isBusy) void submit();
      }}
    >
      {children}
      <div className="row">
        <button className="primary" aria-busy={isBusy}>
          {action}
        </button>
        {beside}
      </div>
      <Refused problem={problem} />
    </form>
  );
}
