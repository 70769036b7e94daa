import { type ReactNode, useState } from "react";
import { announce, discardDraft, restoreDraft } from "../api/commands";
import { draftTitle } from "../format";
import { useSession } from "../state/server";

/** Offers back the unsaved work that the server has kept on disk. */
export function Drafts(): ReactNode {
  const { drafts } = useSession();
  const [putOff, setPutOff] = useState<string[]>([]);
  if (drafts.every(({ id }) => putOff.includes(id))) return null;
  return (
    <section className="notice drafts" aria-label="Drafts">
      <h2>Unsaved work was kept as {drafts.length === 1 ? "a draft" : `${drafts.length} drafts`}:</h2>
      <ul>
        {drafts.map((draft) => (
          <li key={draft.id} className="row">
            <span>{draftTitle(draft)}</span>
            <button onClick={() => announce(restoreDraft(draft.id))}>Restore</button>
            <button onClick={() => announce(discardDraft(draft))}>Discard</button>
          </li>
        ))}
      </ul>
      <button
        className="quiet"
        title="Drafts stay in the list of definitions"
        onClick={() => setPutOff(drafts.map(({ id }) => id))}
      >
        Later
      </button>
    </section>
  );
}
