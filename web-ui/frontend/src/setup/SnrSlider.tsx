import type { ReactNode } from "react";
import { NumberField } from "../forms/Field";
import { useSliding } from "../forms/useSliding";
import { setTraffic } from "../state/commands";

const [LOWEST, HIGHEST] = [-15, 35];

export function SnrSlider({ snr }: { snr: number | null }): ReactNode {
  const { dragged, handlers } = useSliding((snr_db, gesture) => setTraffic(() => ({ snr_db }), gesture));
  return (
    <div className="snr">
      <NumberField
        label="SNR"
        unit="dB"
        placeholder="no noise"
        value={dragged ?? snr}
        onCommit={(snr_db) => setTraffic(() => ({ snr_db }))}
      />
      <input
        type="range"
        aria-label="SNR slider"
        min={LOWEST}
        max={HIGHEST}
        step={0.5}
        value={dragged ?? snr ?? HIGHEST}
        {...handlers}
      />
      <div className="scale" aria-hidden>
        <span>{LOWEST}</span>
        <span>{(LOWEST + HIGHEST) / 2}</span>
        <span>{HIGHEST}</span>
      </div>
    </div>
  );
}
