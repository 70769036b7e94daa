import { type ReactNode, useEffect, useMemo } from "react";
import { create } from "zustand";
import type { Refusal } from "../api/commands";
import { request } from "../api/request";
import type { Sweep } from "../api/types";
import { parseNumber } from "../format";
import { ActionForm } from "../forms/ActionForm";
import { Entry } from "../forms/Entry";
import { useCatalogue } from "../state/catalogue";
import { useSession } from "../state/server";
import { type Variable, variablesOf } from "./variants";

const USUAL_VARIABLE = "rx.decoder.type";
const AXES = ["snr_db", "ebn0_db", "ppm", "length"];

/** Kept while the user looks at other pages. `phy` is the one that `key` was chosen for. */
const useForm = create(() => ({
  axis: "snr_db",
  levels: "-6:1:12",
  key: "",
  values: "",
  frames: "300",
  errors: "50",
  seed: "0",
  phy: "",
}));

async function compare(variable: Variable | undefined): Promise<void> {
  const key = variable?.key ?? "";
  useForm.setState({ key, values: "" });
  const values = (await variable?.propose())?.join(",") ?? "";
  useForm.setState((form) => (form.key === key && form.values === "" ? { values } : form));
}

export function SweepForm({ onStarted }: { onStarted: () => void }): ReactNode {
  const state = useSession();
  const types = useCatalogue((catalogue) => catalogue.types);
  const variables = useMemo(() => variablesOf(state, types), [state, types]);
  const form = useForm();
  const phy = state.graph.description;
  useEffect(() => {
    if (useForm.getState().phy === phy) return;
    useForm.setState({ phy });
    void compare(variables.find(({ key }) => key === USUAL_VARIABLE));
  }, [phy, variables]);

  async function start(): Refusal {
    const { axis, levels, key, values } = form;
    const [frames, errors, seed] = [form.frames, form.errors || "0", form.seed || "0"].map(parseNumber);
    if (![frames, errors, seed].every((number = NaN) => Number.isInteger(number) && number >= 0)) {
      return { message: "frames, errors and seed are whole numbers" };
    }
    const vary = key ? [`${key}=${values.replaceAll(" ", "")}`] : [];
    const { problem } = await request<Sweep>("POST", "sweeps", {
      axis,
      levels,
      vary,
      frames,
      errors: errors || null,
      seed,
    });
    if (!problem) onStarted();
    return problem;
  }

  const entry = (name: keyof typeof form): { value: string; onChange: (text: string) => void } => ({
    value: form[name],
    onChange: (text) => useForm.setState({ [name]: text }),
  });
  return (
    <ActionForm action="Run the sweep" className="across" onSubmit={start}>
      <Entry label="Axis" list="axes" required {...entry("axis")} />
      <datalist id="axes">
        {AXES.map((axis) => (
          <option key={axis} value={axis} />
        ))}
      </datalist>
      <Entry label="From:step:to" required {...entry("levels")} />
      <label className="entry long">
        <span>Compare</span>
        <select
          value={form.key}
          onChange={({ target }) => void compare(variables.find(({ key }) => key === target.value))}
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
        {...entry("values")}
      />
      <Entry label="Frames" className="short" title="The most at each point" required {...entry("frames")} />
      <Entry
        label="Errors"
        className="short"
        title="A point ends once this many are lost"
        {...entry("errors")}
      />
      <Entry label="Seed" className="short" {...entry("seed")} />
    </ActionForm>
  );
}
