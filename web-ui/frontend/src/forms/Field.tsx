import { type ReactNode, useId, useLayoutEffect, useState } from "react";
import type { Problem } from "../api/types";
import { parseNumber } from "../format";
import type { Refusal } from "../state/commands";
import { Refused, withCode } from "./ProblemText";

export interface FieldProps {
  label: string;
  /** A flag is `true` or `false`. */
  value: string;
  onCommit: (text: string) => Refusal;
  unit?: string | null;
  hint?: string;
  placeholder?: string;
  isFlag?: boolean;
  /** A small control after the label. */
  beside?: ReactNode;
  /** Makes it a list to choose from. */
  options?: (string | [value: string, label: string])[];
}

/** Applies the text of the field that has the focus. */
let commitFocused: { id: string; commit: () => Refusal } | undefined;

/** For a key such as Ctrl+S, which does not leave the field and so would pass its text by. */
export async function commitTyping(): Refusal {
  return commitFocused?.id === document.activeElement?.id ? commitFocused?.commit() : undefined;
}

/** One setting that applies at once: on Enter or on leaving it, if it is typed. */
export function Field(props: FieldProps): ReactNode {
  const { label, value, onCommit, unit, hint, placeholder, isFlag, options, beside } = props;
  const id = useId();
  const [typed, setTyped] = useState<string>();
  const [problem, setProblem] = useState<Problem>();
  const shown = typed ?? value;

  async function commit(text: string): Refusal {
    setTyped(text);
    const refusal = text === value ? undefined : await onCommit(text.trim());
    setProblem(refusal);
    // Refused text stays, to be mended; so does what was typed meanwhile.
    if (!refusal || isFlag || options) setTyped((now) => (now === text ? undefined : now));
    return refusal;
  }

  useLayoutEffect(() => {
    if (typed !== undefined && document.activeElement?.id === id)
      commitFocused = { id, commit: () => commit(typed) };
    else if (commitFocused?.id === id) commitFocused = undefined;
  });

  function control(): ReactNode {
    const common = { id, "aria-describedby": `${id}-hint`, "aria-invalid": problem !== undefined };
    if (isFlag) {
      const toggle = (): void => void commit(String(shown !== "true"));
      return <input {...common} type="checkbox" checked={shown === "true"} onChange={toggle} />;
    }
    if (options) {
      const pairs = options.map((option) => (typeof option === "string" ? [option, option] : option));
      return (
        <select {...common} value={shown} onChange={(event) => void commit(event.target.value)}>
          {pairs.every(([option]) => option !== shown) && (
            <option value={shown}>{shown || placeholder}</option>
          )}
          {pairs.map(([option, name]) => (
            <option key={option} value={option}>
              {name}
            </option>
          ))}
        </select>
      );
    }
    return (
      <input
        {...common}
        type="text"
        spellCheck={false}
        autoComplete="off"
        value={shown}
        placeholder={placeholder}
        onChange={(event) => setTyped(event.target.value)}
        onBlur={() => void commit(shown)}
        onKeyDown={({ key }) => {
          if (key === "Enter") void commit(shown);
          if (key === "Escape") void commit(value);
        }}
      />
    );
  }

  return (
    <div className="field">
      <div>
        <label htmlFor={id}>
          {label}
          {unit && <span className="unit"> ({unit})</span>}
        </label>
        {beside}
      </div>
      {control()}
      {hint && (
        <p className="hint" id={`${id}-hint`} title={hint}>
          {withCode(hint)}
        </p>
      )}
      <Refused problem={problem} />
    </div>
  );
}

type NumberProps = Omit<FieldProps, "value" | "onCommit"> & {
  value: number | null;
  /** A shorter way to write it. */
  text?: string;
  /** Null if it was left empty. */
  onCommit: (number: number | null) => Refusal;
};

export function NumberField({ value, text: short, onCommit, ...rest }: NumberProps): ReactNode {
  async function commit(text: string): Refusal {
    const number = text === "" ? null : parseNumber(text);
    return Number.isNaN(number) ? { message: `\`${text}\` is not a number` } : onCommit(number);
  }
  return <Field {...rest} value={short ?? String(value ?? "")} onCommit={commit} />;
}
