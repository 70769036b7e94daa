import { type ReactNode, useId } from "react";

interface Props<T extends string> {
  label: string;
  options: readonly T[];
  value: T;
  onChange: (option: T) => void;
  look?: "tabs" | "segments" | "chips";
  describe?: (option: T) => string | undefined;
}

/** One of a few. They are radio buttons underneath, which gives them their keys. */
export function Choice<T extends string>(props: Props<T>): ReactNode {
  const { label, options, value, onChange, look = "segments", describe } = props;
  const group = useId();
  return (
    <div role="radiogroup" aria-label={label} className={`choice ${look}`}>
      {options.map((option) => (
        <label key={option} title={describe?.(option)}>
          <input type="radio" name={group} checked={option === value} onChange={() => onChange(option)} />
          {option}
        </label>
      ))}
    </div>
  );
}
