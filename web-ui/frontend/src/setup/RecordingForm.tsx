import { Fragment, type ReactNode, useEffect, useState } from "react";
import type { Problem, Recording } from "../api/types";
import { Field, NumberField } from "../forms/Field";
import { Refused } from "../forms/ProblemText";
import { loadFiles, useCatalogue } from "../state/catalogue";
import { type Refusal, setSource } from "../state/commands";
import { useSession } from "../state/server";
import { useView } from "../state/view";
import { Diagnosis } from "./Diagnosis";
import { Playback } from "./Playback";

/** The usual ones, and then further datatypes of SigMF. */
const FORMATS = ["cf32", "cs16", "cs8", "cu8", "cf64_le", "ci32_le", "cu16_le", "cf32_be", "ci16_be"];

/** What does not carry over from one file to the next. */
const UNSET = {
  variable: null,
  format: null,
  skip_octets: null,
  lane: null,
  sample_rate: null,
  offset: 0,
  swap_iq: false,
  from_seconds: null,
  to_seconds: null,
};

/** A file that is refused as it is set. It stays chosen, so that its fields can be corrected one by one. */
interface Pending {
  recording: Recording;
  problem: Problem;
}

export function RecordingForm({ recording: inForce }: { recording?: Recording }): ReactNode {
  const { text } = useSession();
  const files = useCatalogue((catalogue) => catalogue.files);
  useEffect(() => void loadFiles(), []);
  const [refusal, setRefusal] = useState<Pending>();
  const pending = useView(({ refusedRecording }) =>
    refusedRecording === refusal?.recording ? refusal : undefined,
  );
  const recording = pending?.recording ?? inForce;

  async function tryFile(tried: Recording): Refusal {
    const problem = await setSource(tried);
    setRefusal(problem && { recording: tried, problem });
    // A scan can still find the PHY that the file suits.
    useView.setState({ refusedRecording: problem && tried });
    return undefined;
  }

  async function set(settings: Partial<Recording>): Refusal {
    if (pending) return tryFile({ ...pending.recording, ...settings });
    const problem = await setSource({ ...settings, kind: "recording" });
    const isOfTheRate = problem && inForce && "sample_rate" in settings;
    useView.setState({ refusedRecording: isOfTheRate ? { ...inForce, ...settings } : undefined });
    return problem;
  }

  return (
    <>
      <div className="wide" onFocus={() => void loadFiles()}>
        <Field
          label="File"
          placeholder="Choose a recording"
          hint={files.recordings.length > 0 ? undefined : "The server's folder has no recordings."}
          options={files.recordings}
          value={recording?.path ?? ""}
          onCommit={(path) => tryFile({ kind: "recording", path, repeat: !!recording?.repeat, ...UNSET })}
        />
        <Refused problem={pending?.problem} />
      </div>
      {recording && (
        <Fragment key={recording.path}>
          {!pending && <Playback />}
          <button onClick={() => useView.setState({ page: "Recording" })}>Spectrogram and scan</button>
          <Field
            label="Variable"
            placeholder="auto"
            hint="The array or column of a .mat, .npz, TDMS or text file"
            value={recording.variable ?? ""}
            onCommit={(variable) => set({ variable: variable || null })}
          />
          <Field
            label="Format"
            options={[["", "auto"], ...FORMATS]}
            value={recording.format ?? ""}
            onCommit={(format) => set({ format: format || null })}
          />
          <NumberField
            label="Sample rate"
            unit="Hz"
            placeholder="auto"
            hint="The file's own, or else the PHY's"
            value={recording.sample_rate}
            onCommit={(sample_rate) => set({ sample_rate })}
          />
          <NumberField
            label="Offset"
            unit="Hz"
            hint="Of the signal, from the centre"
            value={recording.offset}
            onCommit={(offset) => set({ offset: offset ?? 0 })}
          />
          <NumberField
            label="Header"
            unit="octets"
            placeholder="auto"
            hint="Takes the file as raw samples after so many octets"
            value={recording.skip_octets}
            onCommit={(skip_octets) => set({ skip_octets })}
          />
          <NumberField
            label="Lane"
            placeholder="auto"
            hint="The one channel of the file to read, from 0"
            value={recording.lane}
            onCommit={(lane) => set({ lane })}
          />
          <NumberField
            label="From"
            unit="s"
            placeholder="the start"
            value={recording.from_seconds}
            onCommit={(from_seconds) => set({ from_seconds })}
          />
          <NumberField
            label="To"
            unit="s"
            placeholder="the end"
            value={recording.to_seconds}
            onCommit={(to_seconds) => set({ to_seconds })}
          />
          <Field
            label="Swap I and Q"
            isFlag
            value={String(recording.swap_iq)}
            onCommit={(flag) => set({ swap_iq: flag === "true" })}
          />
          <Field
            label="Repeat"
            isFlag
            value={String(recording.repeat)}
            onCommit={(flag) => set({ repeat: flag === "true" })}
          />
          {!pending && <Diagnosis key={JSON.stringify([recording, text])} recording={recording} />}
        </Fragment>
      )}
    </>
  );
}
