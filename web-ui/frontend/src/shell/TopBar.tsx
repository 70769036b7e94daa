import type { ReactNode } from "react";
import { Choice } from "../forms/Choice";
import { announce, command, start } from "../state/commands";
import { useServer, useSession } from "../state/server";
import { toggleTheme, useTheme } from "../state/theme";
import { PAGES, useView } from "../state/view";
import { DefinitionPicker } from "./DefinitionPicker";
import { saveAs, saveOrAskForName } from "./saving";

export function TopBar(): ReactNode {
  const { running, can_undo, can_redo, source } = useSession();
  const isExploring = useView((view) => view.page === "Recording" || view.refusedRecording !== undefined);
  const isConnected = useServer((server) => server.isConnected);
  const page = useView((view) => view.page);
  const theme = useTheme();
  const condition = !isConnected ? "Reconnecting" : running ? "Running" : "Stopped";
  return (
    <header className="top-bar">
      <h1>phyflow</h1>
      <DefinitionPicker />
      <button
        className={running ? "run" : "run primary"}
        onClick={() => announce(running ? command("stop") : start())}
      >
        {running ? "Stop" : "Start"}
      </button>
      <span role="status" aria-label="Condition" className={`condition ${condition.toLowerCase()}`}>
        {condition}
      </span>
      <nav>
        <Choice
          label="Page"
          look="tabs"
          options={PAGES.filter((each) => each !== "Recording" || isExploring || source.kind === "recording")}
          value={page}
          onChange={(page) => useView.setState({ page })}
        />
      </nav>
      <button className="quiet" disabled={!can_undo} title="Ctrl+Z" onClick={() => announce(command("undo"))}>
        Undo
      </button>
      <button
        className="quiet"
        disabled={!can_redo}
        title="Ctrl+Shift+Z"
        onClick={() => announce(command("redo"))}
      >
        Redo
      </button>
      <button className="quiet" title="Ctrl+S" onClick={saveOrAskForName}>
        Save
      </button>
      <button className="quiet" title="Ctrl+Shift+S" onClick={saveAs}>
        Save as
      </button>
      <a className="button quiet" href="/api/definition.toml" download>
        Download
      </a>
      <button className="quiet" onClick={toggleTheme}>
        {theme === "dark" ? "Light" : "Dark"}
      </button>
      <button className="quiet" title="?" onClick={() => useView.setState({ dialog: "help" })}>
        Keys
      </button>
    </header>
  );
}
