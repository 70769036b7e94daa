import type { ReactNode } from "react";
import type { Param, Traffic } from "../api/types";
import { Field, NumberField } from "../forms/Field";
import { ParamField } from "../forms/ParamField";
import { settingText, valueText } from "../forms/paramText";
import { loadFiles, useCatalogue } from "../state/catalogue";
import { announce, type Refusal, setTraffic } from "../state/commands";
import { useSession } from "../state/server";

/** By the names of the channel's parameters, in the order that the signal meets them. */
const GROUPS = {
  Transmitter: /^(backoff_db|oversampling|cfo_hz|linewidth_hz|settling_.*)$/,
  "Fixed echoes": /^(taps|delays|impulse_response.*)$/,
  Fading: /^(model|delay_spread|doppler_hz|rician_k|fading_.*)$/,
  Interferer: /^(interferer.*|sir_db)$/,
  "Impulses and tone": /^(impulse|tone_)/,
  Receiver: /^(antennas|spacing|iq_.*|dc_db|adc_.*|gain)$/,
  Other: /./,
};
/** In seconds, for a model that has none of its own. */
const FIRST_DELAY_SPREAD = "100e-9";

function groupOf({ name }: Param): string | undefined {
  return Object.entries(GROUPS).find(([, names]) => names.test(name))?.[0];
}

/** Null takes a setting away. */
function setChannel(settings: Record<string, string | null>): Refusal {
  return setTraffic(({ channel }) => {
    const all = Object.entries({ ...channel, ...settings });
    return {
      channel: Object.fromEntries(all.filter((entry): entry is [string, string] => entry[1] !== null)),
    };
  });
}

/** Some models need a delay spread and the others refuse one, so neither could be set before the other. */
async function setModel(model: string | null, hasSpread: boolean): Refusal {
  const problem = await setChannel({ model });
  if (!problem?.message.includes("delay_spread")) return problem;
  return setChannel({ model, delay_spread: hasSpread ? null : FIRST_DELAY_SPREAD });
}

function ChannelField({ param, traffic }: { param: Param; traffic: Traffic }): ReactNode {
  const { channel_values, channel_models } = useSession().graph;
  const { phys, files } = useCatalogue();
  const { name } = param;
  const [setting, inForce = param.default] = [traffic.channel[name], channel_values[name]];
  const lists: Record<string, { names: string[]; hint: string }> = {
    model: {
      names: [...channel_models, ...files.definitions],
      hint: "A built-in model, or a file of your own",
    },
    interferer: {
      names: [...phys.map((phy) => phy.name), ...files.definitions, ...files.recordings],
      hint: param.doc,
    },
  };
  const list = lists[name];
  if (list) {
    const choose = (choice: string): Refusal => {
      const text = choice ? settingText(param, choice) : null;
      return name === "model"
        ? setModel(text, "delay_spread" in traffic.channel)
        : setChannel({ [name]: text });
    };
    return (
      <div className="wide" onFocus={() => void loadFiles()}>
        <Field
          label={name}
          hint={list.hint}
          options={[["", "none"], ...list.names]}
          value={valueText(inForce)}
          onCommit={choose}
        />
      </div>
    );
  }
  return (
    <ParamField
      param={{ ...param, default: inForce }}
      value={setting === undefined ? undefined : inForce}
      beside={
        setting !== undefined && (
          <button
            className="link"
            aria-label={`Reset ${name}`}
            onClick={() => announce(setChannel({ [name]: null }))}
          >
            reset
          </button>
        )
      }
      onCommit={(text) => setChannel({ [name]: text })}
    />
  );
}

/** The settings of the simulated channel. One that is not set shows, in grey, the value in force. */
export function Impairments({ traffic }: { traffic: Traffic }): ReactNode {
  const { channel_params, channel_values } = useSession().graph;
  const inUse = Object.keys(traffic.channel).length + Number(traffic.ppm !== 0);
  function isIdle(param: Param): boolean {
    const { name } = param;
    if (name in traffic.channel) return false;
    // A model has paths of its own.
    if (name.startsWith("fading_")) return !!channel_values.model;
    return groupOf(param) === "Interferer" && name !== "interferer" && !channel_values.interferer;
  }
  const params = channel_params
    .filter((param) => !isIdle(param))
    .toSorted((a, b) => Number(b.name === "model") - Number(a.name === "model"));
  return (
    <details className="impairments">
      <summary>Channel impairments{inUse > 0 && ` (${inUse})`}</summary>
      {Object.keys(GROUPS).map((group) => (
        <fieldset key={group}>
          <legend>{group}</legend>
          {group === "Transmitter" && (
            <NumberField
              label="Oscillator"
              unit="ppm"
              hint="Moves the carrier and the clock together"
              value={traffic.ppm}
              onCommit={(ppm) => setTraffic(() => ({ ppm: ppm ?? 0 }))}
            />
          )}
          {params
            .filter((param) => groupOf(param) === group)
            .map((param) => (
              <ChannelField key={param.name} param={param} traffic={traffic} />
            ))}
        </fieldset>
      ))}
    </details>
  );
}
