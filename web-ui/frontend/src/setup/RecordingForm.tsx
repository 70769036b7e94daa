import { type ReactNode, useEffect } from "react";
import { type Refusal, setSource } from "../api/commands";
import type { Recording } from "../api/types";
import { Field, NumberField } from "../forms/Field";
import { valueText } from "../forms/paramText";
import { loadFiles, useCatalogue } from "../state/catalogue";

function set(settings: Partial<Recording>): Refusal {
  return setSource({ ...settings, kind: "recording" });
}

export function RecordingForm({ recording }: { recording?: Recording }): ReactNode {
  const { files, types } = useCatalogue();
  const formats = types.get("file_source")?.params.find(({ name }) => name === "format")?.choices ?? [];
  useEffect(() => void loadFiles(), []);
  return (
    <>
      <div className="wide" onFocus={() => void loadFiles()}>
        <Field
          label="File"
          placeholder="Choose a recording"
          hint={files.recordings.length > 0 ? undefined : "The server's folder has no recordings."}
          options={files.recordings}
          value={recording?.path ?? ""}
          onCommit={(path) => set({ path, format: null, sample_rate: null, offset: 0 })}
        />
      </div>
      {recording && (
        <>
          <Field
            label="Format"
            options={[["", "auto"], ...formats.map(valueText)]}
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
          <Field
            label="Repeat"
            isFlag
            value={String(recording.repeat)}
            onCommit={(flag) => set({ repeat: flag === "true" })}
          />
        </>
      )}
    </>
  );
}
