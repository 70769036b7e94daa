import type { ReactNode } from "react";
import { significant } from "../format";
import { useSession, useStatus } from "../state/server";

/** How far the receiver has come in the recording. */
export function Playback(): ReactNode {
  const { running } = useSession();
  const playback = useStatus()?.playback;
  if (!playback) return null;
  const { seconds, total_seconds, pass, is_outdated } = playback;
  const total = `${significant(total_seconds, 3)} s`;
  const isWhole = seconds >= total_seconds;
  return (
    <div className="playback" role="group" aria-label="Playback">
      <progress aria-label="Played" max={total_seconds || 1} value={seconds} />
      <p className="muted">
        {isWhole && !running ? `Played all ${total}` : `At ${significant(seconds, 3)} of ${total}`}
        {pass > 1 && `, pass ${pass}`}
      </p>
      {is_outdated && !running && (
        <p className="bad">The file has changed, and the frames are its old ones. Start plays it again.</p>
      )}
    </div>
  );
}
