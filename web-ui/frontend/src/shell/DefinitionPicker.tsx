import type { ReactNode } from "react";
import { draftTitle, originTitle } from "../format";
import { Menu } from "../forms/Menu";
import { loadFiles, useCatalogue } from "../state/catalogue";
import { announce, open, openNewPhy, restoreDraft } from "../state/commands";
import { useSession } from "../state/server";
import { useUnapplied } from "../state/typed";

/** No file in the folder has a name that begins so. */
const DRAFT = "/draft/";
const NEW_PHY = "/phy";

function choose(chosen: string): void {
  if (chosen === NEW_PHY) announce(openNewPhy());
  else announce(chosen.startsWith(DRAFT) ? restoreDraft(chosen.slice(DRAFT.length)) : open(chosen));
}

/** Says what is open and whether it is saved, here and in the tab's title, and opens something else. */
export function DefinitionPicker(): ReactNode {
  const { origin, unsaved, drafts } = useSession();
  const { phys, files } = useCatalogue();
  const isUnsaved = useUnapplied() !== undefined || unsaved;
  const title = originTitle(origin);
  return (
    <div className="definition">
      <title>{`${isUnsaved ? "● " : ""}${title} – phyflow`}</title>
      <Menu label="Definition" face={title} title={title} onFocus={() => void loadFiles()} onPick={choose}>
        <optgroup label="Built-in PHYs">
          {phys.map((phy) => (
            <option key={phy.name} title={phy.description}>
              {phy.name}
            </option>
          ))}
        </optgroup>
        <optgroup label="Your files">
          {files.definitions.map((file) => (
            <option key={file} value={file}>
              {file}
            </option>
          ))}
          <option value={NEW_PHY}>New PHY</option>
          <option value="">New flowgraph</option>
        </optgroup>
        {drafts.length > 0 && (
          <optgroup label="Recovery copies of unsaved changes">
            {drafts.map((draft) => (
              <option key={draft.id} value={DRAFT + draft.id}>
                {draftTitle(draft)}
              </option>
            ))}
          </optgroup>
        )}
      </Menu>
      {isUnsaved && (
        <span className="unsaved" role="status" aria-label="Unsaved">
          unsaved
        </span>
      )}
    </div>
  );
}
