import { type ReactNode, useState } from "react";
import { join, lastStep, splitPath } from "../graph/scopes";
import { edit, type Refusal } from "../state/commands";
import { currentState } from "../state/server";
import { select, useView } from "../state/view";
import { NameDialog } from "./NameDialog";

export function RenameDialog(): ReactNode {
  const [block] = useState(() => useView.getState().selection?.id ?? "");
  async function rename(name: string): Refusal {
    const path = join(splitPath(currentState(), block)[0], name);
    const problem = await edit({ op: "rename", block, name });
    if (problem) return problem;
    select({ kind: "block", id: path });
    useView.setState(({ opened }) => ({
      focusOn: path,
      opened: opened.map((each) => (each === block ? path : each)),
    }));
  }
  return (
    <NameDialog
      title={`Rename ${block}`}
      action="Rename"
      label="New name"
      first={lastStep(block)}
      onName={rename}
    />
  );
}
