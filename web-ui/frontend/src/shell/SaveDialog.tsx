import { type ReactNode, useState } from "react";
import { ActionForm } from "../forms/ActionForm";
import { closeDialog, Dialog } from "../forms/Dialog";
import { Entry } from "../forms/Entry";
import { loadFiles, useCatalogue } from "../state/catalogue";
import { save } from "../state/commands";
import { useSession } from "../state/server";
import { useUnapplied } from "../state/typed";

export function SaveDialog(): ReactNode {
  const state = useSession();
  const [name, setName] = useState(state.name);
  const path = name.endsWith(".toml") ? name : `${name}.toml`;
  const isOwn = state.origin.kind === "file" && path === state.name;
  const isTaken = useCatalogue(({ files }) => !isOwn && files.definitions.includes(path));
  const hasUnapplied = useUnapplied() !== undefined;
  return (
    <Dialog title="Save the definition">
      <ActionForm
        action="Save"
        onSubmit={async () => {
          const problem = await save(path);
          await loadFiles();
          if (!problem) closeDialog();
          return problem?.wasDeclined ? undefined : problem;
        }}
        beside={
          <button type="button" onClick={closeDialog}>
            Cancel
          </button>
        }
      >
        <Entry label="File in the server's folder" value={name} onChange={setName} required />
        {isTaken && <p className="hint">{path} exists already.</p>}
        {state.problem && <p className="hint">This definition cannot run yet.</p>}
        {hasUnapplied && (
          <p className="hint">The editor has changes that are not applied; they are left out.</p>
        )}
      </ActionForm>
    </Dialog>
  );
}
