import type { ReactNode } from "react";
import type { Pair, Param } from "../api/types";
import { announce, edit } from "../state/commands";
import { useSession } from "../state/server";

/** A frequency may go anywhere in the band, and anything else to about twice its value. */
export function usualRange({ min, max, unit, name }: Param, value: number, sampleRate?: number | null): Pair {
  const reach = unit === "dB" ? Math.abs(value) + 20 : 2 * Math.abs(value) || 1;
  const isInBand = unit === "Hz" && sampleRate && Math.abs(value) < sampleRate / 2;
  const high = isInBand ? sampleRate / 2 : reach;
  const isSigned = value <= 0 || unit === "dB" || /hz|offset/.test(name);
  return [Math.max(min ?? -Infinity, isSigned ? -high : value / 10), Math.min(max ?? Infinity, high)];
}

/** Gives a parameter a slider in the left column, or takes it away. */
export function SliderToggle({ name, range }: { name: string; range: Pair }): ReactNode {
  const hasSlider = Object.hasOwn(useSession().notes.sliders, name);
  return (
    <button
      className="small slider-toggle"
      aria-label={`Slider for ${name}`}
      aria-pressed={hasSlider}
      title="A slider in the left column"
      onClick={() => announce(edit({ op: "slider", key: name, range: hasSlider ? null : range }))}
    >
      slider
    </button>
  );
}
