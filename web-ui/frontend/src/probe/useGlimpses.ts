import { useEffect, useMemo, useState } from "react";
import { request } from "../api/request";
import type { Snapshot, Trace } from "../api/types";
import { useFollowing } from "../follow/following";
import { fateOf, frameName } from "../format";
import { watch } from "../state/live";
import { type Glimpse, useServer, useSession } from "../state/server";

interface Glimpses {
  /** Oldest first. */
  glimpses?: Glimpse[];
  /** Set if they are of a followed frame. */
  trace?: Trace;
  /** What to say while there are none. */
  waiting: string;
}

/** What a probe on a block shows. The server probes the running graph only while that is asked for. */
export function useGlimpses(block: string): Glimpses {
  const { running } = useSession();
  const { isChosen, row, trace, problem } = useFollowing();
  const isLive = !isChosen && (!row || !!problem);
  useEffect(() => (isLive ? watch(block) : undefined), [block, isLive]);
  const live = useServer((server) => (isLive ? server.glimpses.get(block) : undefined));

  const [answer, setAnswer] = useState<{
    trace: Trace;
    block: string;
    snapshot?: Snapshot | null;
    fault?: string;
  }>();
  useEffect(() => {
    if (!trace) return;
    let isWanted = true;
    void request<Snapshot | null>("GET", `traces/${trace.id}/${encodeURIComponent(block)}`).then(
      ({ value, problem }) =>
        isWanted && setAnswer({ trace, block, snapshot: value, fault: problem?.message }),
    );
    return () => {
      isWanted = false;
    };
  }, [trace, block]);
  const own = answer?.trace === trace && answer?.block === block ? answer : undefined;
  // A followed frame does not grow old.
  const followed = useMemo(() => (own?.snapshot ? [{ ...own.snapshot, time: Infinity }] : undefined), [own]);

  if (isLive) {
    return {
      glimpses: live,
      waiting: running ? "Nothing has passed here yet." : "Start the graph to see what passes here.",
    };
  }
  const absence =
    trace && own && `Frame ${frameName(trace)} did not come this way. It is ${fateOf(trace.dropped)}.`;
  return {
    glimpses: followed,
    trace,
    waiting: problem?.message ?? own?.fault ?? absence ?? "Running the frame again…",
  };
}
