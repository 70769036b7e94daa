import type { ReactNode } from "react";
import type { Crossing, Sweep } from "../api/types";
import { fixed, percent, significant } from "../format";
import { axisName, variantName } from "./SweepCurves";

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
  function lostAt(variant: string, level: number): string {
    const point = points.find((each) => each.variant === variant && each.level === level);
    return point?.sent ? `${point.sent - point.received}/${point.sent}` : "–";
  }
  return (
    <div className="tables">
      <table className="data" aria-label="Crossings">
        <caption>{axisName(sweep)} at which this share is lost</caption>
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
        <caption>Frames lost, of those sent</caption>
        <thead>
          <tr>
            <th>{axisName(sweep)}</th>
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
