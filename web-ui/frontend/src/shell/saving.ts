import { announce, save } from "../api/commands";
import { currentState } from "../state/server";
import { currentUnapplied } from "../state/typed";
import { useView } from "../state/view";

export function saveAs(): void {
  useView.setState({ dialog: "save" });
}

/** Only a file has a name to save under. The dialog also warns that unapplied text is left out. */
export function saveOrAskForName(): void {
  const { origin, name } = currentState();
  if (origin.kind !== "file" || currentUnapplied() !== undefined) saveAs();
  else announce(save(name));
}
