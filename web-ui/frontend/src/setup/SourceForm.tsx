import { type ReactNode, useState } from "react";
import { announce, setSource } from "../api/commands";
import { Choice } from "../forms/Choice";
import { useSession } from "../state/server";
import { useView } from "../state/view";
import { RadioForm } from "./RadioForm";
import { RecordingForm } from "./RecordingForm";
import { TrafficForm } from "./TrafficForm";

const KINDS = ["simulation", "recording", "radio"] as const;

export function SourceForm(): ReactNode {
  const { source } = useSession();
  // A recording or a radio takes over only once one has been picked.
  const [kind, setKind] = useState(source.kind);
  function choose(chosen: typeof kind): void {
    setKind(chosen);
    useView.setState({ refusedRecording: undefined });
    if (chosen === "simulation" && source.kind !== chosen) announce(setSource({ kind: chosen }));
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
