import { type ReactNode, useState } from "react";
import { draftTitle } from "../format";
import { announce, discardDraft, restoreDraft } from "../state/commands";
import { useSession } from "../state/server";

/** Offers back the unsaved work that the server has kept on disk. */
export function Drafts(): ReactNode {
  const { drafts } = useSession();
  const [putOff, setPutOff] = useState<string[]>([]);
  if (drafts.every(({ id }) => putOff.includes(id))) return null;
  return (
    <section className="notice drafts" aria-label="Recovery copies">
      <h2>
        Unsaved changes were kept in{" "}
        {drafts.length === 1 ? "a recovery copy" : `${drafts.length} recovery copies`}:
      </h2>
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
        title="Recovery copies stay in the list of definitions"
        onClick={() => setPutOff(drafts.map(({ id }) => id))}
      >
        Later
      </button>
    </section>
  );
}
