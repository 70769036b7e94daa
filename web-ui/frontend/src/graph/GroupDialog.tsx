import { type ReactNode, useState } from "react";
import { edit, type Refusal } from "../api/commands";
import { selectedPaths } from "../editing/selection";
import { ActionForm } from "../forms/ActionForm";
import { Entry } from "../forms/Entry";
import { closeDialog, Dialog } from "../shell/Dialog";
import { currentState } from "../state/server";
import { select, useView } from "../state/view";
import { join, splitPath } from "./scopes";

export function GroupDialog(): ReactNode {
  const [name, setName] = useState("");
  const [blocks] = useState(selectedPaths);
  async function group(): Refusal {
    const path = join(splitPath(currentState(), blocks[0] ?? "")[0], name.trim());
    const problem = await edit({ op: "group", blocks, name: name.trim() });
    if (problem) return problem;
    closeDialog();
    select({ kind: "block", id: path });
    useView.setState({ focusOn: path });
  }
  return (
    <Dialog title="Make a part">
      <ActionForm
        action="Make the part"
        onSubmit={group}
        beside={
          <button type="button" onClick={closeDialog}>
            Cancel
          </button>
        }
      >
        <p className="muted">It will hold {blocks.join(", ")}.</p>
        <Entry label="Name of the part" value={name} onChange={setName} required />
      </ActionForm>
    </Dialog>
  );
}
