import type { ReactNode } from "react";
import { announce, command, open } from "../api/commands";
import { Choice } from "../forms/Choice";
import { Menu } from "../forms/Menu";
import { loadFiles, useCatalogue } from "../state/catalogue";
import { useServer, useSession } from "../state/server";
import { toggleTheme, useTheme } from "../state/theme";
import { PAGES, useView } from "../state/view";

function DefinitionPicker(): ReactNode {
  const { name } = useSession();
  const { phys, files } = useCatalogue();
  function choose(chosen: string): void {
    useView.setState({ selection: undefined, pinned: undefined, opened: ["rx"] });
    announce(open(chosen));
  }
  return (
    <Menu
      label="Definition"
      className="definition"
      face={name}
      onFocus={() => void loadFiles()}
      onPick={choose}
    >
      <optgroup label="Built-in PHYs">
        {phys.map((phy) => (
          <option key={phy.name} title={phy.description}>
            {phy.name}
          </option>
        ))}
      </optgroup>
      <optgroup label="Your files">
        {files.definitions.map((file) => (
          <option key={file} value={file}>
            {file}
          </option>
        ))}
        <option value="">New flowgraph</option>
      </optgroup>
    </Menu>
  );
}

export function TopBar(): ReactNode {
  const { running, can_undo, can_redo } = useSession();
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
        onClick={() => announce(command(running ? "stop" : "start"))}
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
          options={PAGES}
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
      <button className="quiet" title="Ctrl+S" onClick={() => useView.setState({ dialog: "save" })}>
        Save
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
