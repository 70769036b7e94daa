import type { InputHTMLAttributes, ReactNode } from "react";

type Props = Omit<InputHTMLAttributes<HTMLInputElement>, "onChange"> & {
  label: string;
  onChange: (text: string) => void;
};

/** A labelled input of a form that is sent as a whole. */
export function Entry({ label, onChange, className = "", ...input }: Props): ReactNode {
  return (
    <label className={`entry ${className}`}>
      <span>{label}</span>
      <input type="text" spellCheck={false} {...input} onChange={(event) => onChange(event.target.value)} />
    </label>
  );
}
