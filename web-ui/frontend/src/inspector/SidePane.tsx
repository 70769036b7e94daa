import type { ReactNode } from "react";
import { Choice } from "../forms/Choice";
import { Fallback } from "../forms/Fallback";
import { useSelected } from "../graph/drawing";
import { PANES, useView } from "../state/view";
import { BlockInspector } from "./BlockInspector";
import { Overview } from "./Overview";
import { Palette } from "./Palette";
import { SeveralInspector } from "./SeveralInspector";
import { TextEditor } from "./TextEditor";
import { WireInspector } from "./WireInspector";

function Inspector(): ReactNode {
  const { item, wire } = useSelected();
  const several = useView((view) => view.several);
  return (
    <div className="inspector" key={item?.path ?? wire?.id}>
      <Fallback>
        {several.length > 0 ? (
          <SeveralInspector paths={several} />
        ) : item ? (
          <BlockInspector item={item} />
        ) : wire ? (
          <WireInspector wire={wire} />
        ) : (
          <Overview />
        )}
      </Fallback>
    </div>
  );
}

/** The right column of the Graph page. */
export function SidePane(): ReactNode {
  const pane = useView((view) => view.pane);
  return (
    <aside className={pane === "TOML" ? "side wide" : "side"} aria-label="Details">
      <Choice
        label="Pane"
        look="tabs"
        options={PANES}
        value={pane}
        onChange={(pane) => useView.setState({ pane })}
      />
      {pane === "Inspect" && <Inspector />}
      {pane === "Add" && <Palette />}
      {pane === "TOML" && <TextEditor />}
    </aside>
  );
}
