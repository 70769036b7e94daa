import type { ReactNode } from "react";
import { MeasurePage } from "../experiments/MeasurePage";
import { SweepPage } from "../experiments/SweepPage";
import { GraphView } from "../graph/GraphView";
import { SidePane } from "../inspector/SidePane";
import { ErrorRate } from "../monitor/ErrorRate";
import { FramesPage } from "../monitor/FramesPage";
import { Funnel } from "../monitor/Funnel";
import { ProbesPage } from "../probe/ProbesPage";
import { Setup } from "../setup/Setup";
import { isPhy, useServer, useSession } from "../state/server";
import { useView } from "../state/view";
import { Drafts } from "./Drafts";
import { Fallback } from "./Fallback";
import { HelpDialog } from "./HelpDialog";
import { Notices } from "./Notices";
import { QuestionDialog } from "./QuestionDialog";
import { SaveDialog } from "./SaveDialog";
import { TopBar } from "./TopBar";

const PAGE_VIEWS = {
  Graph: GraphView,
  Probes: ProbesPage,
  Frames: FramesPage,
  Sweep: SweepPage,
  "Transmitter tests": MeasurePage,
};

function Panel(): ReactNode {
  const state = useSession();
  const { page, pane, dialog } = useView();
  const Page = PAGE_VIEWS[page];
  const isExperiment = page === "Sweep" || page === "Transmitter tests";
  const isEditingText = page === "Graph" && pane === "TOML";
  return (
    <div className="panel">
      <TopBar />
      <Drafts />
      <div className="columns">
        {!isEditingText && <Setup />}
        <main>
          <Fallback key={page}>
            {isPhy(state) || page === "Graph" || page === "Probes" ? (
              <Page />
            ) : (
              <p className="empty">
                This page needs a PHY: a definition with a transmitter and a receiver. This flowgraph has its
                own sources and sinks.
              </p>
            )}
          </Fallback>
          <Notices />
          {isPhy(state) && !isExperiment && (
            <div className="monitor">
              <Funnel />
              <ErrorRate />
            </div>
          )}
        </main>
        {page === "Graph" && <SidePane />}
      </div>
      {dialog === "save" && <SaveDialog />}
      {dialog === "help" && <HelpDialog />}
      <QuestionDialog />
    </div>
  );
}

export function App(): ReactNode {
  const hasState = useServer((server) => server.state !== undefined);
  return hasState ? <Panel /> : <p className="empty">Connecting to phyflow…</p>;
}
