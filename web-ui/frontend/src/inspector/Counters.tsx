import type { ReactNode } from "react";
import type { Block } from "../api/types";
import { words } from "../format";
import { useStatus } from "../state/server";

export function Counters({ block }: { block: Block }): ReactNode {
  const report = useStatus()?.blocks.find(({ name }) => name === block.name);
  if (!report) return null;
  const { frames_in, frames_out, items_in, rejected, events } = report;
  const plain = Object.entries({
    frames_in,
    frames_out,
    [`${block.input ?? "items"}_in`]: items_in,
    ...events,
  });
  return (
    <section aria-label="Counters">
      <h2>Counters</h2>
      <dl className="facts">
        {plain.map(([name, number]) => (
          <div key={name}>
            <dt>{words(name)}</dt>
            <dd>{number}</dd>
          </div>
        ))}
        {Object.entries(rejected).map(([reason, number]) => (
          <div key={reason} className="bad">
            <dt>rejected: {words(reason)}</dt>
            <dd>{number}</dd>
          </div>
        ))}
      </dl>
    </section>
  );
}
