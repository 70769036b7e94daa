import { type ReactNode, useState } from "react";
import { ActionForm } from "../forms/ActionForm";
import { closeDialog, Dialog } from "../forms/Dialog";
import { Entry } from "../forms/Entry";
import type { Refusal } from "../state/commands";

interface Props {
  title: string;
  action: string;
  label: string;
  first?: string;
  children?: ReactNode;
  onName: (name: string) => Refusal;
}

/** Asks for one name, and stays open while that is refused. */
export function NameDialog({ title, action, label, first = "", children, onName }: Props): ReactNode {
  const [name, setName] = useState(first);
  async function submit(): Refusal {
    const problem = await onName(name.trim());
    if (!problem) closeDialog();
    return problem;
  }
  const cancel = (
    <button type="button" onClick={closeDialog}>
      Cancel
    </button>
  );
  return (
    <Dialog title={title}>
      <ActionForm action={action} onSubmit={submit} beside={cancel}>
        {children}
        <Entry
          label={label}
          value={name}
          onChange={setName}
          onFocus={({ target }) => target.select()}
          required
        />
      </ActionForm>
    </Dialog>
  );
}
