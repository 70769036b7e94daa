import type { ReactNode } from "react";
import type { DeclaredFields, FrameField } from "../api/types";
import { withCode } from "../forms/ProblemText";

const USES = [
  ["needs", "Needs"],
  ["reads", "May read"],
  ["sets", "Sets"],
] as const;

export function fieldNames(fields: DeclaredFields | null): string[] {
  return USES.flatMap(([use]) => fields?.[use].map(({ name }) => name) ?? []);
}

function FieldList({ heading, fields }: { heading: string; fields: FrameField[] }): ReactNode {
  if (fields.length === 0) return null;
  return (
    <div role="group" aria-label={heading}>
      <h3>{heading}</h3>
      <ul>
        {fields.map(({ name, kind, unit, doc }) => (
          <li key={name}>
            <code>{name}</code> <span className="muted">{unit ? `${kind}, ${unit}` : kind}</span>
            <p className="hint">{withCode(doc)}</p>
          </li>
        ))}
      </ul>
    </div>
  );
}

/** The fields of a frame that a block, or its type, declares. */
export function FrameFields({ fields }: { fields: DeclaredFields | null }): ReactNode {
  return (
    <section className="frame-fields" aria-label="Frame fields">
      <h2>Frame fields</h2>
      {fields && USES.map(([use, heading]) => <FieldList key={use} heading={heading} fields={fields[use]} />)}
      {fieldNames(fields).length === 0 && (
        <p className="hint">
          {fields ? "It reads and sets none." : "It does not declare which fields it reads or sets."}
        </p>
      )}
      {fields && fields.counts.length > 0 && (
        <div role="group" aria-label="Counts">
          <h3>Counts</h3>
          <code>{fields.counts.join(", ")}</code>
        </div>
      )}
    </section>
  );
}
