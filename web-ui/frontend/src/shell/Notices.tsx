import type { ReactNode } from "react";
import { useShallow } from "zustand/shallow";
import { ProblemText } from "../forms/ProblemText";
import { Warnings } from "../forms/Warnings";
import { flatDrawingOf } from "../graph/drawing";
import { allScopes } from "../graph/scopes";
import { useCatalogue } from "../state/catalogue";
import { announce, command, start } from "../state/commands";
import { useServer, useSession } from "../state/server";
import { useView } from "../state/view";

/** Whatever keeps the graph from doing as it was told, or puts its results in doubt. */
export function Notices(): ReactNode {
  const state = useSession();
  const { problem, failure, running, graph, can_undo, held, draft_problem } = state;
  const types = useCatalogue((catalogue) => catalogue.types);
  // The server names a loose end first, though that is often only the result of a wrong wire.
  const wires = allScopes(flatDrawingOf(state, types)).flatMap((scope) => scope.wires);
  const misfit =
    problem?.message.includes("is not connected") && wires.find((wire) => wire.misfit)?.misfit?.why;
  const runWarnings = useServer(useShallow(({ statuses }) => statuses.at(-1)?.warnings ?? []));
  const isConnected = useServer((server) => server.isConnected);
  const { notice, page, pane } = useView();
  return (
    <div className="notices">
      {!isConnected && (
        <div className="notice bad" role="alert">
          The connection to the server is lost. The panel keeps trying.
        </div>
      )}
      {notice && (
        <div className="notice bad" role="alert">
          <ProblemText problem={notice} />
          <button onClick={() => useView.setState({ notice: undefined })}>Dismiss</button>
        </div>
      )}
      {failure && (
        <div className="notice bad" role="alert">
          <p>
            <b>The graph failed:</b> <ProblemText problem={failure} />
          </p>
          {can_undo && <button onClick={() => announce(command("undo"))}>Undo the last change</button>}
        </div>
      )}
      {problem && (
        <div className="notice warning" role="status" aria-label="Cannot run">
          <p>
            <b>Cannot run yet:</b> <ProblemText problem={misfit ? { message: misfit } : problem} />
            {running && <span className="muted"> (The last graph that worked is still running.)</span>}
          </p>
          {problem.place && !misfit && (page !== "Graph" || pane !== "TOML") && (
            <button onClick={() => useView.setState({ page: "Graph", pane: "TOML" })}>Show the line</button>
          )}
        </div>
      )}
      {held && !running && (
        <div className="notice warning" role="status" aria-label="Not started">
          <p>
            <b>Not started:</b> <ProblemText problem={{ message: held }} />
          </p>
          <button className="primary" onClick={() => announce(start())}>
            Start
          </button>
        </div>
      )}
      {draft_problem && (
        <div className="notice warning" role="status" aria-label="No recovery copy">
          <p>
            <b>Unsaved changes will be lost if the server stops:</b>{" "}
            <ProblemText problem={{ message: draft_problem }} />
          </p>
        </div>
      )}
      <Warnings label="Warnings" warnings={[...graph.warnings, ...runWarnings]} />
    </div>
  );
}
