import type { ReactNode } from "react";
import { MisfitNote } from "../editing/MisfitNote";
import { deleteSelected } from "../editing/selection";
import { nameIn, type Wire } from "../graph/scopes";
import { removalOf } from "../graph/sketch";
import { Probe } from "../probe/Probe";
import { useSession } from "../state/server";
import { useView } from "../state/view";

export function WireInspector({ wire }: { wire: Wire }): ReactNode {
  const state = useSession();
  return (
    <>
      <section>
        <h2 className="title">
          {nameIn(state, wire.from)} → {nameIn(state, wire.to)}
        </h2>
        {wire.misfit && (
          <div className="refused">
            <MisfitNote wire={wire} />
          </div>
        )}
        {removalOf(state, wire) && (
          <div className="row">
            <button onClick={() => useView.setState({ pane: "Add" })}>Insert a block</button>
            <button onClick={deleteSelected}>Remove the wire</button>
          </div>
        )}
      </section>
      {wire.feeder ? (
        <Probe block={wire.feeder} />
      ) : (
        <p className="empty">It can be probed once the edited graph runs.</p>
      )}
    </>
  );
}
