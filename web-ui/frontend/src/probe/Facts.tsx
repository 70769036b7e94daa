import type { ReactNode } from "react";
import type { Value } from "../api/types";
import { significant } from "../format";
import { valueText } from "../forms/paramText";

const LONGEST_LIST = 4;

export function brief(value: Value): string {
  if (Array.isArray(value) && value.length > LONGEST_LIST) return `${value.length} values`;
  if (Array.isArray(value)) return `[${value.map(brief).join(", ")}]`;
  return typeof value === "number" ? significant(value) : valueText(value);
}

/** The fields of a frame. */
export function Facts({ fields }: { fields: Record<string, Value> }): ReactNode {
  return (
    <dl className="facts">
      {Object.entries(fields).map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{brief(value)}</dd>
        </div>
      ))}
    </dl>
  );
}
