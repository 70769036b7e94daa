import type { ReactNode } from "react";
import { withCode } from "../forms/ProblemText";
import type { Wire } from "../graph/scopes";
import { useCatalogue } from "../state/catalogue";
import { announce, edit } from "../state/commands";
import { useSession } from "../state/server";
import { additionOf } from "./adding";
import { placesIn } from "./places";

/** Why a wire does not fit, and the blocks that would mend it. */
export function MisfitNote({ wire }: { wire: Wire }): ReactNode {
  const place = placesIn(useSession()).find(({ id }) => id === (wire.real ?? wire).id);
  const types = useCatalogue((catalogue) => catalogue.types);
  const converters = wire.misfit?.converters.flatMap((name) => types.get(name) ?? []) ?? [];
  return (
    <>
      <p>{withCode(wire.misfit?.why ?? "")}</p>
      {place && converters.length > 0 && (
        <button
          className="small"
          onClick={(event) => {
            event.stopPropagation();
            announce(edit(...additionOf(converters, place).edits));
          }}
        >
          Insert {converters.map(({ name }) => name).join(" and ")}
        </button>
      )}
    </>
  );
}
