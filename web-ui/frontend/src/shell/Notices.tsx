import type { ReactNode } from "react";
import { announce, command } from "../api/commands";
import { ProblemText } from "../forms/ProblemText";
import { useServer, useSession } from "../state/server";
import { useView } from "../state/view";

/** Whatever keeps the graph from doing as it was told. */
export function Notices(): ReactNode {
  const { problem, failure, running, graph, can_undo } = useSession();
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
        <div className="notice warning" role="status" aria-label="Draft">
          <p>
            <b>Draft:</b> <ProblemText problem={problem} />
            {running && <span className="muted"> (The last sound graph runs on.)</span>}
          </p>
          {problem.place && (page !== "Graph" || pane !== "TOML") && (
            <button onClick={() => useView.setState({ page: "Graph", pane: "TOML" })}>Show the line</button>
          )}
        </div>
      )}
      {graph.warnings.map((message) => (
        <div key={message} className="notice warning">
          <ProblemText problem={{ message }} />
        </div>
      ))}
    </div>
  );
}
