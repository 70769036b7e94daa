import "@xyflow/react/dist/base.css";
import "uplot/dist/uPlot.min.css";
import "./style/base.css";
import "./style/shell.css";
import "./style/forms.css";
import "./style/graph.css";
import "./style/views.css";

import { StrictMode } from "react";
import { createRoot } from "react-dom/client";
import { stayConnected } from "./api/live";
import { App } from "./shell/App";
import { listenForShortcuts } from "./shell/shortcuts";
import { followTheme } from "./state/theme";
import { keepTyped } from "./state/typed";

followTheme();
listenForShortcuts();
keepTyped();
stayConnected();

createRoot(document.getElementById("root") ?? document.body).render(
  <StrictMode>
    <App />
  </StrictMode>,
);
