import { type ReactNode, useState } from "react";
import { save } from "../api/commands";
import { ActionForm } from "../forms/ActionForm";
import { Entry } from "../forms/Entry";
import { loadFiles, useCatalogue } from "../state/catalogue";
import { useSession } from "../state/server";
import { useView } from "../state/view";
import { closeDialog, Dialog } from "./Dialog";

export function SaveDialog(): ReactNode {
  const state = useSession();
  const [name, setName] = useState(state.name);
  const path = name.endsWith(".toml") ? name : `${name}.toml`;
  const exists = useCatalogue(({ files }) => files.definitions.includes(path));
  const hasUnapplied = useView((view) => view.unapplied !== undefined);
  return (
    <Dialog title="Save the definition">
      <ActionForm
        action={exists ? "Replace" : "Save"}
        onSubmit={async () => {
          const problem = await save(path, exists);
          await loadFiles();
          if (!problem) closeDialog();
          return problem;
        }}
        beside={
          <button type="button" onClick={closeDialog}>
            Cancel
          </button>
        }
      >
        <Entry label="File in the server's folder" value={name} onChange={setName} required />
        {exists && <p className="hint">{path} exists already.</p>}
        {state.problem && <p className="hint">This is a draft that cannot run yet.</p>}
        {hasUnapplied && (
          <p className="hint">The editor has changes that are not applied; they are left out.</p>
        )}
      </ActionForm>
    </Dialog>
  );
}
