import { type ReactNode, useState } from "react";
import { selectedPaths } from "../editing/selection";
import { join, splitPath } from "../graph/scopes";
import { edit, type Refusal } from "../state/commands";
import { currentState } from "../state/server";
import { select, useView } from "../state/view";
import { NameDialog } from "./NameDialog";

export function GroupDialog(): ReactNode {
  const [blocks] = useState(selectedPaths);
  async function group(name: string): Refusal {
    const path = join(splitPath(currentState(), blocks[0] ?? "")[0], name);
    const problem = await edit({ op: "group", blocks, name });
    if (problem) return problem;
    select({ kind: "block", id: path });
    useView.setState({ focusOn: path });
  }
  return (
    <NameDialog title="Make a part" action="Make the part" label="Name of the part" onName={group}>
      <p className="muted">It will hold {blocks.join(", ")}.</p>
    </NameDialog>
  );
}
