import type { ReactNode } from "react";
import type { Crossing, Sweep, SweepPoint } from "../api/types";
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

/** One cell for each level and variant. */
function Grid(props: {
  sweep: Sweep;
  label: string;
  caption: string;
  cell: (point: SweepPoint, index: number) => ReactNode;
}): ReactNode {
  const { summaries, points, axis_label } = props.sweep;
  function at(variant: string, level: number): ReactNode {
    const index = points.findIndex((each) => each.variant === variant && each.level === level);
    const point = points[index];
    return point && (point.episodes ?? point.sent) ? props.cell(point, index) : "–";
  }
  return (
    <table className="data" aria-label={props.label}>
      <caption>{props.caption}</caption>
      <thead>
        <tr>
          <th>{axis_label}</th>
          {summaries.map(({ variant }) => (
            <th key={variant} className="number">
              {valueOf(variant)}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {[...new Set(points.map(({ level }) => level))].map((level) => (
          <tr key={level}>
            <td>{significant(level)}</td>
            {summaries.map(({ variant }) => (
              <td key={variant} className="number">
                {at(variant, level)}
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

function meanOf(point: SweepPoint, name: string): ReactNode {
  const { mean = null, interval, count = 0 } = point.metrics?.[name] ?? {};
  if (mean === null) return <span className="muted">no value</span>;
  const all = point.episodes ?? point.sent;
  return (
    <span
      title={interval ? `95% interval: ${interval.map((edge) => significant(edge)).join(" to ")}` : undefined}
    >
      {significant(mean)}
      {count < all && (
        <span className="muted">
          {" "}
          from {count} of {all}
        </span>
      )}
    </span>
  );
}

export function SweepTables({ sweep }: { sweep: Sweep }): ReactNode {
  const { summaries, metrics, charts, job } = sweep;
  function lostAt({ sent, received, failed }: SweepPoint, index: number): ReactNode {
    const text = `${sent - received}/${sent}`;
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
      {metrics.map((name) => (
        <Grid
          key={name}
          sweep={sweep}
          label={`Means of ${name}`}
          caption={charts.find((chart) => chart.name === name)?.y ?? name}
          cell={(point) => meanOf(point, name)}
        />
      ))}
      <table className="data" aria-label="Crossings" hidden={!!job.episodes}>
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
      <Grid
        sweep={sweep}
        label="Points"
        caption={`Frames lost, of those sent${job.episodes ? "" : "; click to follow them"}`}
        cell={lostAt}
      />
    </div>
  );
}
