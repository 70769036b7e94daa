import type { ReactNode } from "react";
import { parse } from "smol-toml";
import { create } from "zustand";
import { request } from "../api/request";
import type { EvmMethod, Measured, State } from "../api/types";
import { parseNumber } from "../format";
import { ActionForm } from "../forms/ActionForm";
import { Entry } from "../forms/Entry";
import type { Refusal } from "../state/commands";
import { currentState, onOtherDocument, useServer, useSession } from "../state/server";
import { EVM_METHODS, MeasureResult } from "./MeasureResult";
import { readyForExperiment } from "./ready";
import { Old } from "./results";

const OF_OUR_TRANSMITTER = [
  { name: "frames", label: "Frames", placeholder: "100" },
  { name: "length", label: "Length (octets)", placeholder: "up to 500" },
  { name: "snr_db", label: "Noise: SNR (dB)", placeholder: "none" },
  { name: "backoff_db", label: "Amplifier back-off (dB)", placeholder: "as on the left" },
];
const OF_A_RECORDING = [{ name: "frequency", label: "Carrier (Hz)", placeholder: "as the file tells" }];

/** All that a result rests on, by the words for a change of it. */
type Basis = Record<string, string>;

interface Measuring {
  typed: Record<string, string>;
  method: EvmMethod;
  last?: { measured: Measured; basis: Basis };
}

/** Kept while the user looks at other pages. */
const useMeasuring = create<Measuring>(() => ({ typed: {}, method: "receiver" }));

onOtherDocument(() => useMeasuring.setState({ typed: {}, last: undefined }));

// A carrier that was typed for one file must not judge the next.
useServer.subscribe((now, old) => {
  const [path, before] = [now, old].map(
    ({ state }) => state?.source.kind === "recording" && state.source.path,
  );
  if (path !== before) useMeasuring.setState(({ typed }) => ({ typed: { ...typed, frequency: "" } }));
});

function settingsFor({ source }: State): typeof OF_OUR_TRANSMITTER {
  return source.kind === "recording" ? OF_A_RECORDING : OF_OUR_TRANSMITTER;
}

function givenIn(state: State, { typed }: Measuring): [string, string][] {
  return settingsFor(state).flatMap(({ name }) => (typed[name]?.trim() ? [[name, typed[name]]] : []));
}

/** Without comments, and without the notes that saving or moving a block writes. */
function substanceOf(text: string): string {
  try {
    return JSON.stringify({ ...parse(text), panel: undefined });
  } catch {
    return text;
  }
}

function basisOf(state: State, form: Measuring): Basis {
  const { source } = state;
  const sent = source.kind === "radio" ? source.traffic : source;
  return {
    "the definition has changed": substanceOf(state.text),
    "the source or its settings have changed": JSON.stringify(
      "path" in sent ? { ...sent, repeat: undefined } : [sent.ppm, sent.channel],
    ),
    "the settings above have changed": JSON.stringify([givenIn(state, form), form.method]),
  };
}

async function measure(): Refusal {
  const refusal = await readyForExperiment();
  if (refusal) return refusal;
  const [state, form] = [currentState(), useMeasuring.getState()];
  const given = givenIn(state, form);
  const wrong = given.find(([, typed]) => Number.isNaN(parseNumber(typed)));
  if (wrong) return { message: `\`${wrong[1]}\` is not a number` };
  const settings = Object.fromEntries(given.map(([key, typed]) => [key, parseNumber(typed)]));
  const { value: measured, problem } = await request<Measured>("POST", "measure", {
    ...settings,
    evm_method: form.method,
  });
  if (currentState().document !== state.document) return undefined;
  // An earlier verdict must not stand under settings that gave none.
  useMeasuring.setState({ last: measured && { measured, basis: basisOf(state, form) } });
  return problem;
}

export function MeasurePage(): ReactNode {
  const state = useSession();
  const form = useMeasuring();
  const { typed, method, last } = form;
  const old = last && Object.entries(basisOf(state, form)).find(([why, now]) => last.basis[why] !== now)?.[0];
  return (
    <div className="page">
      <ActionForm action="Run the tests" className="across" onSubmit={measure}>
        {settingsFor(state).map(({ name, ...entry }) => (
          <Entry
            key={name}
            {...entry}
            className="medium"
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
      <Old why={old} />
      {last ? (
        <MeasureResult measured={last.measured} isOld={!!old} />
      ) : (
        <p className="empty">
          The standard's tests of EVM or eye, spectrum mask, carrier and clock, on{" "}
          {state.source.kind === "recording"
            ? state.source.path
            : "this transmitter, with the amplifier and the oscillator that are set on the left"}
          .
        </p>
      )}
    </div>
  );
}
