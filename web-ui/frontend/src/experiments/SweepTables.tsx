import type { ReactNode } from "react";
import type { Crossing, Sweep } from "../api/types";
import { followLostFrame } from "../follow/following";
import { fixed, percent, significant } from "../format";
import { variantName } from "./SweepCurves";

/** All variants share the key, and the legend names it. */
function valueOf(variant: string): string {
  return variantName(variant).replace(/^[^=]*=(?=[^=]*$)/, "");
}

function CrossingCell({ crossing: { level, difference, interval } }: { crossing: Crossing }): ReactNode {
  return (
    <td
      className="number"
      title={interval ? `95% interval: ${interval.map((edge) => fixed(edge, 2)).join(" to ")}` : undefined}
    >
      {fixed(level, 2)}
      {!!difference && <span className="muted"> ({(difference > 0 ? "+" : "") + fixed(difference, 2)})</span>}
    </td>
  );
}

export function SweepTables({ sweep }: { sweep: Sweep }): ReactNode {
  const { summaries, points } = sweep;
  const levels = [...new Set(points.map(({ level }) => level))];
  function lostAt(variant: string, level: number): ReactNode {
    const index = points.findIndex((each) => each.variant === variant && each.level === level);
    const { sent = 0, received = 0, failed = [] } = points[index] ?? {};
    const text = sent ? `${sent - received}/${sent}` : "–";
    if (failed[0] === undefined) return text;
    const first = { sweep: sweep.id, point: index, frame: failed[0] };
    return (
      <button className="link" title="Follow the lost frames" onClick={() => followLostFrame(first)}>
        {text}
      </button>
    );
  }
  return (
    <div className="tables">
      <table className="data" aria-label="Crossings">
        <caption>{sweep.axis_label} at which this share is lost</caption>
        <thead>
          <tr>
            <th>Variant</th>
            {summaries[0]?.crossings.map(({ per }) => (
              <th key={per} className="number">
                {percent(per)}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {summaries.map(({ variant, crossings }) => (
            <tr key={variant}>
              <td>{valueOf(variant)}</td>
              {crossings.map((crossing) => (
                <CrossingCell key={crossing.per} crossing={crossing} />
              ))}
            </tr>
          ))}
        </tbody>
      </table>
      <table className="data" aria-label="Points">
        <caption>Frames lost, of those sent; click to follow them</caption>
        <thead>
          <tr>
            <th>{sweep.axis_label}</th>
            {summaries.map(({ variant }) => (
              <th key={variant} className="number">
                {valueOf(variant)}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {levels.map((level) => (
            <tr key={level}>
              <td>{significant(level)}</td>
              {summaries.map(({ variant }) => (
                <td key={variant} className="number">
                  {lostAt(variant, level)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
