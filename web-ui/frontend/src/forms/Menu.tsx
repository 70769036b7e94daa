import type { ReactNode, SelectHTMLAttributes } from "react";

/** No file or block can have this name. */
const NOTHING = "/";

type Props = SelectHTMLAttributes<HTMLSelectElement> & {
  label: string;
  /** What it shows while it is closed. */
  face: string;
  onPick: (value: string) => void;
};

/** A list whose options act at once. The arrows open it, where they would pick the first unseen. */
export function Menu({ label, face, onPick, children, ...select }: Props): ReactNode {
  return (
    <select
      {...select}
      aria-label={label}
      value={NOTHING}
      onChange={(event) => onPick(event.target.value)}
      onKeyDown={(event) => {
        if (!event.key.startsWith("Arrow") || !("showPicker" in event.currentTarget)) return;
        event.preventDefault();
        event.currentTarget.showPicker();
      }}
    >
      <option value={NOTHING}>{face}</option>
      {children}
    </select>
  );
}
