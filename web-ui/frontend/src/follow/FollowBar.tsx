import type { ReactNode } from "react";
import { fateOf, frameName, words } from "../format";
import { ProblemText } from "../forms/ProblemText";
import { reveal } from "../graph/drawing";
import { useServer } from "../state/server";
import { useView } from "../state/view";
import { followLostFrame, type LostFrame, stopFollowing, useFollowing } from "./following";

function OtherLostFrames({ lostFrame }: { lostFrame: LostFrame }): ReactNode {
  const point = useServer(
    ({ sweeps }) => sweeps.find(({ id }) => id === lostFrame.sweep)?.points[lostFrame.point],
  );
  return (
    <select
      aria-label="Lost frame"
      value={lostFrame.frame}
      onChange={({ target }) => followLostFrame({ ...lostFrame, frame: Number(target.value) })}
    >
      {point?.failed.map((frame) => (
        <option key={frame} value={frame}>
          Lost frame {frame}
        </option>
      ))}
    </select>
  );
}

/** Says which frame the probes show, and what the graph as it is now makes of it. */
export function FollowBar(): ReactNode {
  const { isChosen, trace, problem, firstFate, lostFrame } = useFollowing();
  const page = useView((view) => view.page);
  if (!isChosen) return null;
  const dropped = trace?.dropped;
  const hasChanged = trace && firstFate !== undefined && fateOf(firstFate) !== fateOf(trace.dropped);
  const lanes = trace?.steps.find(({ block }) => block === trace.samples_from)?.lanes;
  return (
    <div className="notice following" role="status" aria-label="Followed frame">
      <p>
        {problem && <ProblemText problem={problem} />}
        {!problem && !trace && "Running the frame again…"}
        {trace && <b>Frame {frameName(trace)} </b>}
        {trace && !dropped && <span className="good">is good</span>}
        {dropped && (
          <span className="bad">
            is lost at{" "}
            <button className="link" onClick={() => reveal(dropped.block)}>
              {dropped.block}
            </button>
            : {words(dropped.reason)}
          </span>
        )}
        {hasChanged && `. It was ${fateOf(firstFate)}`}
        <span className="hint">{trace ? `Every probe shows this frame, ${trace.origin}.` : "\u00a0"}</span>
      </p>
      {lostFrame && <OtherLostFrames lostFrame={lostFrame} />}
      <button onClick={() => useView.setState({ page: page === "Frames" ? "Graph" : "Frames" })}>
        {page === "Frames" ? "On the graph" : "Its details"}
      </button>
      {trace && lanes && (
        <a
          className="button"
          href={`/api/traces/${trace.id}/${encodeURIComponent(trace.samples_from)}/${lanes > 1 ? "npy" : "cf32"}`}
          download
        >
          Its samples
        </a>
      )}
      <button onClick={stopFollowing}>Stop following</button>
    </div>
  );
}
