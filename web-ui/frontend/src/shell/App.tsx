import type { ReactNode } from "react";
import { useShallow } from "zustand/shallow";
import { GraphView } from "../canvas/GraphView";
import { GroupDialog } from "../canvas/GroupDialog";
import { RenameDialog } from "../canvas/RenameDialog";
import { MeasurePage } from "../experiments/MeasurePage";
import { SweepPage } from "../experiments/SweepPage";
import { FollowBar } from "../follow/FollowBar";
import { Fallback } from "../forms/Fallback";
import { Splitter } from "../forms/Splitter";
import { CountedErrors } from "../inspector/CountedErrors";
import { SidePane } from "../inspector/SidePane";
import { ErrorRate } from "../monitor/ErrorRate";
import { FramesPage } from "../monitor/FramesPage";
import { Funnel } from "../monitor/Funnel";
import { ProbesPage } from "../probe/ProbesPage";
import { RecordingPage } from "../recording/RecordingPage";
import { Setup } from "../setup/Setup";
import { ERROR_COUNTER } from "../state/errorCounts";
import { isPhy, useServer, useSession } from "../state/server";
import { useView } from "../state/view";
import { Drafts } from "./Drafts";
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
  Recording: RecordingPage,
};

function Panel(): ReactNode {
  const state = useSession();
  const { page, pane, dialog } = useView(useShallow(({ page, pane, dialog }) => ({ page, pane, dialog })));
  const Page = PAGE_VIEWS[page];
  const isExperiment = page === "Sweep" || page === "Transmitter tests";
  const isEditingText = page === "Graph" && pane === "TOML";
  const selected = useView((view) => view.selection?.id);
  const counters = isPhy(state) ? [] : state.graph.blocks.filter(({ type }) => type === ERROR_COUNTER);
  const counter = (counters.find(({ name }) => name === selected) ?? counters[0])?.name;
  // The keys give each definition its own fields, refusals and editor. A recording outlasts them.
  const { document } = state;
  return (
    <div className="panel">
      <TopBar />
      <Drafts />
      <div className="columns">
        {!isEditingText && <Setup key={`setup ${document}`} />}
        {!isEditingText && <Splitter pane="setup" />}
        <main>
          <Fallback key={page === "Recording" ? page : `${page} ${document}`}>
            {isPhy(state) || page === "Graph" || page === "Probes" ? (
              <Page />
            ) : (
              <p className="empty">
                This page needs a PHY: a definition with a transmitter and a receiver. This flowgraph has its
                own sources and sinks.
              </p>
            )}
          </Fallback>
          {!isExperiment && <FollowBar />}
          <Notices />
          {isPhy(state) && !isExperiment && <Splitter pane="monitor" />}
          {isPhy(state) && !isExperiment && (
            <div className="monitor">
              <Funnel />
              <ErrorRate />
            </div>
          )}
          {counter && <Splitter pane="monitor" />}
          {counter && (
            <div className="monitor">
              <CountedErrors key={`${counter} ${document}`} block={counter} />
            </div>
          )}
        </main>
        {page === "Graph" && <Splitter pane={isEditingText ? "editor" : "side"} />}
        {page === "Graph" && <SidePane key={`side ${document}`} />}
      </div>
      {dialog === "save" && <SaveDialog />}
      {dialog === "help" && <HelpDialog />}
      {dialog === "group" && <GroupDialog />}
      {dialog === "rename" && <RenameDialog />}
      <QuestionDialog />
    </div>
  );
}

export function App(): ReactNode {
  const hasState = useServer((server) => server.state !== undefined);
  return hasState ? <Panel /> : <p className="empty">Connecting to phyflow…</p>;
}
