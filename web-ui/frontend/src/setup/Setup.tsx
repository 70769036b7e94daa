import type { ReactNode } from "react";
import type { Param } from "../api/types";
import { ParamField } from "../forms/ParamField";
import { edit } from "../state/commands";
import { isPhy, trafficOf, useSession } from "../state/server";
import { SendForm } from "./SendForm";
import { Sliders } from "./Sliders";
import { SourceForm } from "./SourceForm";

/** Such a parameter is seldom needed, so it is listed last. */
function isUnset({ default: usual }: Param): boolean {
  return Array.isArray(usual) && usual.length === 0;
}

/** The left column: what feeds the graph, and the definition's own parameters. */
export function Setup(): ReactNode {
  const state = useSession();
  const { description, params, values, writes, transmits } = state.graph;
  return (
    <aside className="setup" aria-label="Setup">
      <p className="description">{description}</p>
      {(writes.length > 0 || transmits) && (
        <section aria-label="When it runs">
          <h2>When it runs</h2>
          {transmits && <p>It transmits on a radio.</p>}
          {writes.length > 0 && (
            <p className="problem-text">
              It writes <code>{writes.join(", ")}</code>
            </p>
          )}
        </section>
      )}
      {isPhy(state) && <SourceForm key={state.source.kind} />}
      {trafficOf(state) && <SendForm />}
      <Sliders />
      <section aria-label="Parameters" key={description}>
        <h2>Parameters</h2>
        {params.length === 0 && (
          <p className="hint">This definition declares none. Select a block to set its own.</p>
        )}
        {params
          .toSorted((a, b) => Number(isUnset(a)) - Number(isUnset(b)))
          .map((param) => (
            <ParamField
              key={param.name}
              param={param}
              sliderKey={isPhy(state) ? undefined : param.name}
              value={values[param.name]}
              onCommit={async (value) =>
                // An empty frequency follows the channel again.
                value === null && param.name !== "frequency"
                  ? { message: "it needs a value" }
                  : edit({ op: "param", name: param.name, value: value ?? "" })
              }
            />
          ))}
      </section>
    </aside>
  );
}
