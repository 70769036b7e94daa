import { type ReactNode, useState } from "react";
import type { Device, Radio } from "../api/types";
import { useFetched } from "../api/useFetched";
import { Field, NumberField } from "../forms/Field";
import { type Refusal, setSource } from "../state/commands";
import { isSimulatedRadio } from "../state/server";
import { RadioTestForm } from "./RadioTestForm";
import { TrafficForm } from "./TrafficForm";

function set(settings: Partial<Radio>): Refusal {
  return setSource({ ...settings, kind: "radio" });
}

/** The radios that the simulated one can stand in for. */
const PROFILES = [
  ...["hackrf", "rtlsdr", "bladerf", "pluto", "uhd", "soapy"],
  ...["hackrf", "lime", "b210", "x310", "bladerf2"].map((radio) => `soapy-${radio}`),
];

/** Hardware never begins to transmit just by being picked. The simulated radio does, if it can. */
async function pick(device: string): Refusal {
  if (isSimulatedRadio(device) && !(await set({ device, transmit: true }))) return undefined;
  return set({ device, transmit: false });
}

function Profile({ radio }: { radio: Radio }): ReactNode {
  const pairs = radio.device.split(",").map((pair) => pair.trim());
  const isProfile = (pair: string): boolean => pair.startsWith("profile=");
  const others = pairs.filter((pair) => !isProfile(pair));
  return (
    <Field
      label="Profile"
      hint={
        radio.transmit
          ? "Takes the rates, the bits and the habits of a real radio"
          : "Nothing is sent, so it hears only noise. Some radios cannot send while they receive"
      }
      options={[["", "none"], ...PROFILES]}
      value={pairs.find(isProfile)?.split("=")[1] ?? ""}
      onCommit={(profile) => pick([...others, ...(profile ? [`profile=${profile}`] : [])].join())}
    />
  );
}

export function RadioForm({ radio }: { radio?: Radio }): ReactNode {
  const [searches, setSearches] = useState(0);
  const devices = useFetched<Device[]>("devices", searches);
  return (
    <>
      <div className="wide">
        <Field
          label="Device"
          placeholder={devices ? "Choose a radio" : "Searching…"}
          options={(devices ?? []).map(({ args, label }) => [args, label])}
          value={radio?.device ?? ""}
          onCommit={pick}
        />
        <button className="link" onClick={() => setSearches(searches + 1)}>
          Search again
        </button>
        <Field label="Arguments" placeholder="driver=…" value={radio?.device ?? ""} onCommit={pick} />
      </div>
      {radio && (
        <>
          {isSimulatedRadio(radio.device) && (
            <div className="wide">
              <Profile radio={radio} />
            </div>
          )}
          <NumberField
            label="Gain"
            unit="dB"
            placeholder="as it is"
            value={radio.gain}
            onCommit={(gain) => set({ gain })}
          />
          <Field
            label="Antenna"
            placeholder="as it is"
            value={radio.antenna ?? ""}
            onCommit={(antenna) => set({ antenna: antenna || null })}
          />
          <Field
            label="Transmit"
            isFlag
            hint={isSimulatedRadio(radio.device) ? undefined : "Needs serve --allow-transmit"}
            value={String(radio.transmit)}
            onCommit={(flag) => set({ transmit: flag === "true" })}
          />
          {radio.transmit && (
            <Field
              label="Sending port"
              placeholder="the same"
              hint="The transmitter's antenna"
              value={radio.tx_antenna ?? ""}
              onCommit={(antenna) => set({ tx_antenna: antenna || null })}
            />
          )}
          {radio.transmit && (
            <TrafficForm traffic={radio.traffic} isSimulated={isSimulatedRadio(radio.device)} />
          )}
          <RadioTestForm key={radio.device} radio={radio} />
        </>
      )}
    </>
  );
}
