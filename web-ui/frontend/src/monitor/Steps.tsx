import type { ReactNode } from "react";
import type { Trace } from "../api/types";
import { words } from "../format";
import { reveal } from "../graph/drawing";
import { brief } from "../probe/Facts";

/** The frame at each block of the receiver. */
export function Steps({ trace: { steps, dropped, comparison } }: { trace: Trace }): ReactNode {
  const wrongAt = (block: string): number | undefined =>
    comparison?.wires.find((wire) => wire.block === block)?.wrong;
  return (
    <table className="data steps" aria-label="The frame at each block">
      <thead>
        <tr>
          <th>Block</th>
          <th>Gives</th>
          {comparison && <th className="number">Wrong bits</th>}
          <th>Fields that it sets</th>
        </tr>
      </thead>
      <tbody>
        {steps
          .filter(({ block }) => block.startsWith("rx.") || block === dropped?.block)
          .map(({ block, items, length, lanes, fields }) => (
            <tr key={block} className={block === dropped?.block ? "bad" : ""}>
              <td>
                <button className="link" onClick={() => reveal(block)}>
                  {block}
                </button>
              </td>
              <td>
                {items
                  ? `${lanes > 1 ? `${lanes} × ` : ""}${length} ${words(items)}`
                  : words(dropped?.reason ?? "")}
              </td>
              {comparison && <td className="number">{wrongAt(block)}</td>}
              <td>
                {Object.entries(fields)
                  .map(([name, value]) => `${name} ${brief(value)}`)
                  .join(", ")}
              </td>
            </tr>
          ))}
      </tbody>
    </table>
  );
}
