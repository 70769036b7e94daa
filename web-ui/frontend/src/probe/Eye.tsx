import { type ReactNode, useState } from "react";
import type uPlot from "uplot";
import { Choice } from "../forms/Choice";
import { Entry } from "../forms/Entry";
import { Plot } from "../plot/Plot";
import { reachOf } from "../plot/reach";
import { useSession } from "../state/server";
import { themeColour } from "../state/theme";
import { instantFrequency, interpolate, pairsOf } from "./signal";
import type { ViewProps } from "./viewProps";
import { isFsk, samplesPerSymbol } from "./wires";

const TRACES = ["I", "Q", "freq."] as const;
/** An even number, since each arm of O-QPSK changes only every second chip. */
const SYMBOLS = 4;
const STEPS = 8 * SYMBOLS;
const MOST_SWEEPS = 150;

export function Eye({ latest }: ViewProps): ReactNode {
  const state = useSession();
  const [kind, setKind] = useState<(typeof TRACES)[number]>(isFsk(state) ? "freq." : "I");
  const [typed, setTyped] = useState("");
  const usual = samplesPerSymbol(state) ?? 2;
  const period = Number(typed) >= 1 ? Number(typed) : usual;
  const points = pairsOf(latest.values);
  const whole = kind === "freq." ? instantFrequency(points) : points.map(([i, q]) => (kind === "I" ? i : q));
  // From the middle, away from the silence and the preamble.
  const length = Math.min(whole.length, Math.ceil(MOST_SWEEPS * SYMBOLS * period));
  const first = SYMBOLS * period * Math.floor((whole.length - length) / 2 / (SYMBOLS * period));
  const reach = reachOf(whole.slice(first, first + length));

  function paint(plot: uPlot): void {
    const { ctx } = plot;
    ctx.strokeStyle = themeColour("line-0");
    ctx.globalAlpha = 0.22;
    ctx.lineWidth = devicePixelRatio;
    for (let start = first; start + SYMBOLS * period < first + length; start += SYMBOLS * period) {
      ctx.beginPath();
      for (let step = 0; step <= STEPS; step++) {
        const symbols = (SYMBOLS * step) / STEPS;
        const value = interpolate(whole, start + symbols * period);
        ctx.lineTo(plot.valToPos(symbols, "x", true), plot.valToPos(value, "y", true));
      }
      ctx.stroke();
    }
  }

  return (
    <>
      <Plot
        label="Eye diagram"
        x="Symbols or chips"
        y={kind === "freq." ? "Cycles a sample" : kind}
        xRange={[0, SYMBOLS]}
        yRange={[-reach, reach]}
        paint={paint}
        table={() => [
          ["Symbols or chips", kind],
          ...whole.slice(first, first + length).map((value, index) => [(index / period) % SYMBOLS, value]),
        ]}
      />
      <div className="row">
        <Choice label="Trace" options={TRACES} value={kind} onChange={setKind} />
        <Entry
          className="inline"
          label="Samples a symbol"
          placeholder={String(usual)}
          value={typed}
          onChange={setTyped}
        />
      </div>
    </>
  );
}
