import { commitTyping } from "../forms/Field";
import { announce, save } from "../state/commands";
import { currentState } from "../state/server";
import { currentUnapplied } from "../state/typed";
import { useView } from "../state/view";

async function afterTyping(action: () => void): Promise<void> {
  const refusal = await commitTyping();
  if (!refusal) return action();
  const message = `nothing was saved, because the value that you typed was refused: ${refusal.message}`;
  useView.setState({ notice: { message, help: "correct it, or press Escape in its field" } });
}

function askForName(): void {
  useView.setState({ dialog: "save" });
}

export function saveAs(): void {
  void afterTyping(askForName);
}

/** Only a file has a name to save under. The dialog also warns that unapplied text is left out. */
export function saveOrAskForName(): void {
  void afterTyping(() => {
    const { origin, name } = currentState();
    if (origin.kind !== "file" || currentUnapplied() !== undefined) askForName();
    else announce(save(name));
  });
}
