import { type ReactNode, useEffect, useState } from "react";
import type { Source } from "../api/types";
import { Choice } from "../forms/Choice";
import { announce, type Refusal, setSource } from "../state/commands";
import { useSession } from "../state/server";
import { useView } from "../state/view";
import { earlierSource, rememberSource } from "./earlierSources";
import { RadioForm } from "./RadioForm";
import { RecordingForm } from "./RecordingForm";
import { TrafficForm } from "./TrafficForm";

const KINDS = ["simulation", "recording", "radio"] as const;

/** A simulation needs nothing picked, so it takes over even if its earlier settings no longer fit. */
async function returnTo(kind: Source["kind"], earlier: Source | undefined): Refusal {
  const problem = earlier && (await setSource(earlier));
  const isPlain = kind === "simulation" && (!earlier || problem);
  return (isPlain ? await setSource({ kind }) : undefined) ?? problem;
}

export function SourceForm(): ReactNode {
  const state = useSession();
  const { source, document } = state;
  useEffect(() => rememberSource(document, source), [document, source]);
  // A recording or a radio takes over only once one has been picked.
  const [kind, setKind] = useState(source.kind);
  function choose(chosen: typeof kind): void {
    setKind(chosen);
    useView.setState({ refusedRecording: undefined });
    if (source.kind !== chosen) announce(returnTo(chosen, earlierSource(state, chosen)));
  }
  return (
    <section aria-label="Source" className="source">
      <Choice label="Kind of source" options={KINDS} value={kind} onChange={choose} />
      {kind === "simulation" && source.kind === kind && <TrafficForm traffic={source} isSimulated />}
      {kind === "recording" && <RecordingForm recording={source.kind === kind ? source : undefined} />}
      {kind === "radio" && <RadioForm radio={source.kind === kind ? source : undefined} />}
    </section>
  );
}
