import type { ReactNode } from "react";
import { type Refusal, setTraffic } from "../api/commands";
import type { Traffic } from "../api/types";
import { NumberField } from "../forms/Field";
import { ParamField } from "../forms/ParamField";
import { useSession } from "../state/server";
import { SnrSlider } from "./SnrSlider";

function setChannel(name: string, setting: string | null): Refusal {
  return setTraffic(({ channel }) => {
    const others = Object.fromEntries(Object.entries(channel).filter(([other]) => other !== name));
    return { channel: setting === null ? others : { ...others, [name]: setting } };
  });
}

function Impairments({ traffic }: { traffic: Traffic }): ReactNode {
  const { graph } = useSession();
  const inUse = Object.keys(traffic.channel).length + Number(traffic.ppm !== 0);
  return (
    <details className="impairments">
      <summary>Channel impairments{inUse > 0 && ` (${inUse})`}</summary>
      <NumberField
        label="Oscillator"
        unit="ppm"
        hint="Moves the carrier and the clock together"
        value={traffic.ppm}
        onCommit={(ppm) => setTraffic(() => ({ ppm: ppm ?? 0 }))}
      />
      {graph.channel_params.map((param) => (
        <ParamField
          key={param.name}
          param={param}
          value={traffic.channel[param.name]}
          onCommit={(setting) => setChannel(param.name, setting)}
        />
      ))}
    </details>
  );
}

/** What is sent, and through what channel if that is simulated. */
export function TrafficForm({ traffic, isSimulated }: { traffic: Traffic; isSimulated: boolean }): ReactNode {
  return (
    <>
      {isSimulated && <SnrSlider snr={traffic.snr_db} />}
      <NumberField
        label="Frames a second"
        value={traffic.frames_per_second}
        onCommit={(rate) => setTraffic(() => ({ frames_per_second: rate ?? 0 }))}
      />
      <NumberField
        label="Length"
        unit="octets"
        placeholder="100"
        value={traffic.length}
        onCommit={(length) => setTraffic(() => ({ length }))}
      />
      {isSimulated && <Impairments traffic={traffic} />}
    </>
  );
}
