import type { ReactNode } from "react";
import type { PartSketch } from "../api/types";
import { Field } from "../forms/Field";
import { flatDrawingOf } from "../graph/drawing";
import { allScopes, type Item, join, lastStep } from "../graph/scopes";
import { inputsOf } from "../graph/sketch";
import { useCatalogue } from "../state/catalogue";
import { edit, type Refusal } from "../state/commands";
import { useSession } from "../state/server";

/** A block's wires as a form, which is how they are made without a pointer. */
export function Wiring({ item, part }: { item: Item; part: PartSketch }): ReactNode {
  const state = useSession();
  const types = useCatalogue((catalogue) => catalogue.types);
  const { name } = item;
  const hasOutput = ({ type }: Item): boolean => types.get(type)?.ports[0]?.output !== null;
  const neighbours = allScopes(flatDrawingOf(state)).find(({ path }) => path === part.name)?.items ?? [];
  const feeders = neighbours
    .filter((other) => other.path !== item.path && hasOutput(other))
    .map((other) => other.name);
  const feederOf = (end: string): string => part.wires.find(([, to]) => to === end)?.[0] ?? "";

  function feed(end: string, from: string): Refusal {
    const op = from ? "connect" : "disconnect";
    return edit({ op, from: join(part.name, from || feederOf(end)), to: join(part.name, end) });
  }

  return (
    <>
      {inputsOf(part, name, types).map((end) => (
        <Field
          key={end}
          label={end === name ? "Fed by" : `Input ${lastStep(end)} fed by`}
          options={[["", "nothing"], ...(part.name ? ["in"] : []), ...feeders]}
          value={feederOf(end)}
          onCommit={(from) => feed(end, from)}
        />
      ))}
      {part.name && hasOutput(item) && (
        <Field
          label={`Feeds ${part.name}.out`}
          isFlag
          value={String(feederOf("out") === name)}
          onCommit={(flag) => feed("out", flag === "true" ? name : "")}
        />
      )}
    </>
  );
}
