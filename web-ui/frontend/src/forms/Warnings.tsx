import type { ReactNode } from "react";
import { ProblemText } from "./ProblemText";

/** The heading counts them, since a long list scrolls. */
export function Warnings({ label, warnings }: { label: string; warnings: string[] }): ReactNode {
  const distinct = [...new Set(warnings)];
  if (distinct.length === 0) return null;
  return (
    <section className="notice warning warnings" role="status" aria-label={label}>
      <h2>{distinct.length === 1 ? "Warning" : `${distinct.length} warnings`}</h2>
      <ul tabIndex={0}>
        {distinct.map((message) => (
          <li key={message}>
            <ProblemText problem={{ message }} />
          </li>
        ))}
      </ul>
    </section>
  );
}
