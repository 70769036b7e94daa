import type { ReactNode } from "react";
import { create } from "zustand";
import type { Refusal } from "../api/commands";
import { request } from "../api/request";
import type { EvmMethod, Measured } from "../api/types";
import { originTitle, parseNumber } from "../format";
import { ActionForm } from "../forms/ActionForm";
import { Entry } from "../forms/Entry";
import { currentState, useSession } from "../state/server";
import { EVM_METHODS, MeasureResult } from "./MeasureResult";

const SETTINGS = [
  { name: "frames", label: "Frames", placeholder: "100" },
  { name: "length", label: "Length (octets)", placeholder: "up to 500" },
  { name: "snr_db", label: "Noise: SNR (dB)", placeholder: "none" },
  { name: "backoff_db", label: "Amplifier back-off (dB)", placeholder: "linear" },
];

interface Measuring {
  typed: Record<string, string>;
  method: EvmMethod;
  last?: { measured: Measured; subject: string; text: string };
}

/** Kept while the user looks at other pages. */
const useMeasuring = create<Measuring>(() => ({ typed: {}, method: "receiver" }));

async function measure(): Refusal {
  const { source, origin, text } = currentState();
  const { typed: entries, method } = useMeasuring.getState();
  const given = Object.entries(entries).filter(([, typed]) => typed.trim());
  const wrong = given.find(([, typed]) => Number.isNaN(parseNumber(typed)));
  if (wrong) return { message: `\`${wrong[1]}\` is not a number` };
  const settings = Object.fromEntries(given.map(([key, typed]) => [key, parseNumber(typed)]));
  const { value: measured, problem } = await request<Measured>("POST", "measure", {
    ...settings,
    evm_method: method,
  });
  const subject = source.kind === "recording" ? source.path : originTitle(origin);
  // An earlier verdict must not stand under settings that gave none.
  useMeasuring.setState({ last: measured && { measured, subject, text } });
  return problem;
}

export function MeasurePage(): ReactNode {
  const { source, text } = useSession();
  const { typed, method, last } = useMeasuring();
  const isRecording = source.kind === "recording";
  return (
    <div className="page">
      <ActionForm action="Run the tests" className="across" onSubmit={measure}>
        {SETTINGS.map(({ name, ...entry }) => (
          <Entry
            key={name}
            {...entry}
            className="medium"
            disabled={isRecording}
            value={typed[name] ?? ""}
            onChange={(value) => useMeasuring.setState({ typed: { ...typed, [name]: value } })}
          />
        ))}
        <label className="entry long">
          <span>EVM method</span>
          <select
            value={method}
            onChange={({ target }) => useMeasuring.setState({ method: target.value as EvmMethod })}
          >
            {Object.entries(EVM_METHODS).map(([value, name]) => (
              <option key={value} value={value}>
                {name}
              </option>
            ))}
          </select>
        </label>
      </ActionForm>
      {last && last.text !== text && (
        <p className="notice warning">The definition has changed since these tests ran.</p>
      )}
      {last ? (
        <MeasureResult measured={last.measured} subject={last.subject} />
      ) : (
        <p className="empty">
          The standard's tests of EVM or eye, spectrum mask, carrier and clock, on{" "}
          {isRecording
            ? source.path
            : "this transmitter. Add an amplifier or noise to see what margin is left"}
          .
        </p>
      )}
    </div>
  );
}
