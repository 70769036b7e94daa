import "@xyflow/react/dist/base.css";
import "uplot/dist/uPlot.min.css";
import "./style/base.css";
import "./style/shell.css";
import "./style/forms.css";
import "./style/graph.css";
import "./style/views.css";
import "./style/plots.css";
import "./style/frames.css";

import { StrictMode } from "react";
import { createRoot } from "react-dom/client";
import { keepFollowing } from "./follow/following";
import { App } from "./shell/App";
import { listenForShortcuts } from "./shell/shortcuts";
import { stayConnected } from "./state/live";
import { onOtherDocument } from "./state/server";
import { followTheme } from "./state/theme";
import { keepTyped } from "./state/typed";
import { resetView } from "./state/view";

followTheme();
listenForShortcuts();
keepTyped();
onOtherDocument(resetView);
keepFollowing();
stayConnected();

createRoot(document.getElementById("root") ?? document.body).render(
  <StrictMode>
    <App />
  </StrictMode>,
);
