import type { ReactNode } from "react";
import { useActive } from "../graph/active";

/** What a block's look-ups come to, while only what runs is shown. */
export function ActiveValues({ path }: { path: string }): ReactNode {
  const { found, isCurrent } = useActive();
  if (!found || !isCurrent) return null;
  const { blocks, hidden, length } = found.active;
  const settings = blocks.find(({ name }) => name === path)?.settings.filter((each) => each.looked_up) ?? [];
  const why = hidden[path];
  if (settings.length === 0 && !why) return null;
  return (
    <section className="active-values" aria-label="With these settings">
      <h2>With these settings</h2>
      {why && <p className="hint">It is hidden, since {why.replaceAll("`", "")}.</p>}
      {settings.map(({ name, text }) => (
        <code key={name}>
          {name} = {text}
        </code>
      ))}
      {settings.some(({ value, follows }) => value !== null && follows.length > 0) && (
        <p className="hint">* holds for a PSDU of {length} octets.</p>
      )}
      {settings.some(({ value }) => value === null) && (
        <p className="hint">f(…) is looked up for each frame, from those fields.</p>
      )}
    </section>
  );
}
