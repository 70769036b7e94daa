import { type ReactNode, use, useState } from "react";
import { words } from "../format";
import { Choice } from "../forms/Choice";
import { Plot } from "../plot/Plot";
import { reachOf } from "../plot/reach";
import { Scatter } from "../plot/Scatter";
import { PlotSubject } from "../plot/subject";
import { histogram, pairsOf, range } from "./signal";
import type { ViewProps } from "./viewProps";

const SPANS = ["all", "1000", "100"] as const;
/** A shorter frame is joined by those before it, or it would show no shape. */
const FEWEST_VALUES = 2000;

function enoughValues({ glimpses }: Pick<ViewProps, "glimpses">): number[] {
  return glimpses.reduceRight<number[]>(
    (all, { values }) => (all.length < FEWEST_VALUES ? all.concat(values) : all),
    [],
  );
}

export function Constellation(props: ViewProps): ReactNode {
  return <Scatter points={pairsOf(enoughValues(props))} />;
}

/** One for each stream or antenna, side by side. */
export function Constellations({ lanes }: { lanes: [name: string, ViewProps["glimpses"]][] }): ReactNode {
  const subject = use(PlotSubject) ?? [];
  return (
    <div className="lanes">
      {lanes.map(([name, glimpses]) => (
        <section key={name} aria-label={name}>
          <h3>{name}</h3>
          <PlotSubject value={[...subject, name]}>
            <Scatter points={pairsOf(enoughValues({ glimpses }))} />
          </PlotSubject>
        </section>
      ))}
    </div>
  );
}

export function Time({ latest, sampleRate }: ViewProps): ReactNode {
  // A waveform is best seen as a whole burst, symbols one by one, and a real signal by a few of its periods.
  const usual = latest.items === "reals" ? "1000" : sampleRate ? "all" : "100";
  const [span, setSpan] = useState<(typeof SPANS)[number]>(usual);
  const [place, setPlace] = useState(0);
  const isComplex = latest.items === "samples";
  const points = isComplex ? pairsOf(latest.values) : [];
  const traces = isComplex ? [points.map(([i]) => i), points.map(([, q]) => q)] : [latest.values];
  const length = traces[0]?.length ?? 0;
  const shown = Math.min(length, Number(span) || length);
  const first = Math.round(place * (length - shown));
  const reach = reachOf(latest.values);
  return (
    <>
      <Plot
        label={`Values ${first} to ${first + shown} over time`}
        x={latest.items === "soft_bits" ? "Soft bit" : "Sample"}
        y="Value"
        yRange={[-reach, reach]}
        lines={traces.map((_, index) => ({
          colour: `line-${index}`,
          name: isComplex ? "IQ"[index] : undefined,
        }))}
        data={[
          range(shown).map((index) => latest.start + first + index),
          ...traces.map((trace) => trace.slice(first, first + shown)),
        ]}
      />
      <div className="row">
        <Choice label="Span" options={SPANS} value={span} onChange={setSpan} />
        <input
          type="range"
          aria-label="Place in the frame"
          disabled={shown === length}
          max={1}
          step={0.005}
          value={place}
          onChange={(event) => setPlace(event.target.valueAsNumber)}
        />
      </div>
    </>
  );
}

export function Histogram(props: ViewProps): ReactNode {
  const values = enoughValues(props);
  const reach = reachOf(values);
  const { items } = props.latest;
  return (
    <Plot
      label={`Histogram of ${values.length} ${words(items)}`}
      x={items === "soft_bits" ? "Soft bit; positive means 1" : "Value"}
      y="Share (%)"
      xRange={[-reach, reach]}
      lines={[{ colour: items, look: "bars" }]}
      data={histogram(values, reach, 61)}
    />
  );
}
