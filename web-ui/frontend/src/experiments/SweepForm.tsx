import { type ReactNode, useEffect, useMemo } from "react";
import { create } from "zustand";
import { request } from "../api/request";
import type { Sweep } from "../api/types";
import { parseNumber } from "../format";
import { ActionForm } from "../forms/ActionForm";
import { Entry } from "../forms/Entry";
import { useSwappable } from "../inspector/useSwappable";
import { useCatalogue } from "../state/catalogue";
import type { Refusal } from "../state/commands";
import { onOtherDocument, useSession } from "../state/server";
import { readyForExperiment } from "./ready";
import { type Variable, variablesOf } from "./variants";

const AXES = {
  snr_db: "SNR (dB)",
  ebn0_db: "Eb/N0 (dB)",
  "channel.sir_db": "SIR (dB)",
  ppm: "Oscillator offset (ppm)",
  length: "Length (octets)",
};
const OTHER_AXIS = "other";

/** Kept while the user looks at other pages. A comparison is proposed until the user chooses one for this PHY. */
const useForm = create(() => ({
  axis: "snr_db",
  otherAxis: "",
  levels: "-6:1:12",
  key: "",
  values: "",
  set: "",
  metrics: "",
  frames: "300",
  errors: "50",
  seed: "0",
  chosenFor: undefined as string | undefined,
  started: undefined as { id: number; entries: string } | undefined,
}));

// All else suits one definition only.
onOtherDocument(() =>
  useForm.setState(({ frames, errors, seed }) => ({ ...useForm.getInitialState(), frames, errors, seed })),
);

function entriesOf(form: ReturnType<typeof useForm.getState>): string {
  return JSON.stringify({ ...form, chosenFor: undefined, started: undefined });
}

/** Whether the form has been changed since it started this sweep. */
export function useIsFormChanged(sweep: number | undefined): boolean {
  return useForm(
    (form) => !!form.started && form.started.id === sweep && form.started.entries !== entriesOf(form),
  );
}

function namesIn(text: string): string[] {
  return text.split(/[\s,;]+/).filter(Boolean);
}

async function valuesFor(variable: Variable | undefined): Promise<string> {
  return (await variable?.propose())?.join(",") ?? "";
}

async function propose(variable: Variable | undefined, phy: string): Promise<void> {
  const values = await valuesFor(variable);
  useForm.setState((form) => (form.chosenFor === phy ? form : { key: variable?.key ?? "", values }));
}

async function choose(variable: Variable | undefined, phy: string): Promise<void> {
  const key = variable?.key ?? "";
  useForm.setState({ key, values: "", chosenFor: phy });
  const values = await valuesFor(variable);
  useForm.setState((form) => (form.key === key && form.values === "" ? { values } : form));
}

export function SweepForm({ onStarted }: { onStarted: () => void }): ReactNode {
  const state = useSession();
  const types = useCatalogue((catalogue) => catalogue.types);
  const metrics = useCatalogue((catalogue) => catalogue.metrics);
  const variables = useMemo(() => variablesOf(state, types), [state, types]);
  const form = useForm();
  const phy = state.graph.description;
  const swappable = useSwappable();
  useEffect(() => {
    void propose(
      variables.find(({ key }) => key === `${swappable}.type`),
      phy,
    );
  }, [phy, swappable, variables]);

  async function start(): Refusal {
    const { levels, key, values } = form;
    const axis = form.axis === OTHER_AXIS ? form.otherAxis : form.axis;
    const [frames, errors, seed] = [form.frames, form.errors || "0", form.seed || "0"].map(parseNumber);
    if (![frames, errors, seed].every((number = NaN) => Number.isInteger(number) && number >= 0)) {
      return { message: "frames, errors and seed are whole numbers" };
    }
    const vary = key ? [`${key}=${values.trim()}`] : [];
    // A value may hold commas and spaces, as a list does.
    const set = form.set
      .split(";")
      .map((each) => each.trim())
      .filter(Boolean);
    // A comparison that was proposed only now would seem to be part of the sweep.
    useForm.setState({ chosenFor: phy });
    const refusal = await readyForExperiment();
    if (refusal) return refusal;
    const { value: sweep, problem } = await request<Sweep>("POST", "sweeps", {
      axis,
      levels,
      vary,
      set,
      metrics: namesIn(form.metrics),
      frames,
      errors: errors || null,
      seed,
    });
    if (problem) return problem;
    useForm.setState({ started: { id: sweep.id, entries: entriesOf(form) } });
    onStarted();
  }

  const entry = (
    name: Exclude<keyof typeof form, "chosenFor" | "started">,
  ): { value: string; onChange: (text: string) => void } => ({
    value: form[name],
    onChange: (text) => useForm.setState({ [name]: text }),
  });
  return (
    <ActionForm action="Run the sweep" className="across" onSubmit={start}>
      <label className="entry">
        <span>Axis</span>
        <select value={form.axis} onChange={({ target }) => useForm.setState({ axis: target.value })}>
          {Object.entries({ ...AXES, [OTHER_AXIS]: "another setting" }).map(([axis, name]) => (
            <option key={axis} value={axis}>
              {name}
            </option>
          ))}
        </select>
      </label>
      {form.axis === OTHER_AXIS && (
        <>
          <Entry label="Setting to sweep" className="long" list="axes" required {...entry("otherAxis")} />
          <datalist id="axes">
            {variables.map(({ key }) => !key.endsWith(".type") && <option key={key} value={key} />)}
          </datalist>
        </>
      )}
      <Entry label="From:step:to" required {...entry("levels")} />
      <label className="entry long">
        <span>Compare</span>
        <select
          value={form.key}
          onChange={({ target }) =>
            void choose(
              variables.find(({ key }) => key === target.value),
              phy,
            )
          }
        >
          <option value="">nothing</option>
          {[...new Set(variables.map(({ group }) => group))].map((group) => (
            <optgroup key={group} label={group}>
              {variables
                .filter((variable) => variable.group === group)
                .map(({ key }) => (
                  <option key={key}>{key}</option>
                ))}
            </optgroup>
          ))}
        </select>
      </label>
      <Entry
        label="Values, with commas"
        className="long"
        disabled={!form.key}
        required
        value={form.values}
        onChange={(values) => useForm.setState({ values, chosenFor: phy })}
      />
      <Entry label="Frames" className="short" title="The most at each point" required {...entry("frames")} />
      <Entry
        label="Errors"
        className="short"
        title="A point ends once this many are lost"
        {...entry("errors")}
      />
      <Entry label="Seed" className="short" {...entry("seed")} />
      <Entry
        label="Set"
        className="longest"
        placeholder="KEY=VALUE; KEY=VALUE"
        title="Settings for this sweep only. A block's parameter goes to the variants whose type has it"
        {...entry("set")}
      />
      <label className="entry medium">
        <span>Add a metric</span>
        <select
          value=""
          onChange={({ target }) =>
            useForm.setState({ metrics: [...namesIn(form.metrics), target.value].join(", ") })
          }
        >
          <option value="" />
          {metrics.map((name) => !namesIn(form.metrics).includes(name) && <option key={name}>{name}</option>)}
        </select>
      </label>
      <Entry
        label="Metrics"
        className="longest"
        placeholder="goodput, BLOCK@FIELD"
        title="What is measured besides the errors. NAME:BLOCK takes a metric at that block"
        {...entry("metrics")}
      />
    </ActionForm>
  );
}
