import { type ReactNode, useRef, useState } from "react";
import { announce, setTraffic } from "../api/commands";
import { NumberField } from "../forms/Field";

const [LOWEST, HIGHEST] = [-15, 35];
/** Each change is a step to undo, so a drag is sent only where it pauses. */
const PAUSE_MS = 120;

export function SnrSlider({ snr }: { snr: number | null }): ReactNode {
  const [dragged, setDragged] = useState<number>();
  const timer = useRef<number>(undefined);
  function slide(snr_db: number): void {
    setDragged(snr_db);
    clearTimeout(timer.current);
    timer.current = setTimeout(() => {
      const sent = setTraffic(() => ({ snr_db }));
      announce(sent.finally(() => setDragged((now) => (now === snr_db ? undefined : now))));
    }, PAUSE_MS);
  }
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
        onChange={(event) => slide(event.target.valueAsNumber)}
      />
      <div className="scale" aria-hidden>
        <span>{LOWEST}</span>
        <span>{(LOWEST + HIGHEST) / 2}</span>
        <span>{HIGHEST}</span>
      </div>
    </div>
  );
}
