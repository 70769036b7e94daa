import type { ReactNode } from "react";
import type { Problem } from "../api/types";

/** The server puts names between backticks. */
export function withCode(text: string): ReactNode {
  return text.split("`").map((piece, index) => (index % 2 ? <code key={index}>{piece}</code> : piece));
}

export function ProblemText({ problem }: { problem: Problem }): ReactNode {
  return (
    <span className="problem-text">
      {withCode(problem.message)}
      {problem.help && <span className="help"> — {withCode(problem.help)}</span>}
    </span>
  );
}

/** A refusal, under the control that met it. */
export function Refused({ problem }: { problem: Problem | undefined }): ReactNode {
  return (
    problem && (
      <p className="refused" role="alert">
        <ProblemText problem={problem} />
      </p>
    )
  );
}
