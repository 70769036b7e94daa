/** What the results of all jobs have in common. */

import type { ReactNode } from "react";

/** Marks a result whose settings have changed since. */
export function Old({ why }: { why?: string | null }): ReactNode {
  if (!why) return null;
  return (
    <p className="notice warning" role="status" aria-label="Old result">
      <span>
        <b>Old result:</b> {why}.
      </span>
    </p>
  );
}

export function Command({ children, command }: { children: ReactNode; command: string }): ReactNode {
  return (
    <>
      <p className="hint">{children}</p>
      <code className="command">{command}</code>
    </>
  );
}
