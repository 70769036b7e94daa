import type { ReactNode } from "react";
import type { Traffic } from "../api/types";
import { NumberField } from "../forms/Field";
import { setTraffic } from "../state/commands";
import { Impairments } from "./Impairments";
import { SnrSlider } from "./SnrSlider";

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
