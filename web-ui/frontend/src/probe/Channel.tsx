import { type ReactNode, useState } from "react";
import type { Pair } from "../api/types";
import { saveComplexNpy } from "../files";
import { Plot } from "../plot/Plot";
import { useFileStem } from "../plot/subject";
import { levelRange } from "./frequencyViews";
import { decibels, range } from "./signal";
import type { ViewProps } from "./viewProps";

/** A gain for each tone or tap; with several antennas or streams, such a list for each pair. */
type Estimate = Pair[] | Pair[][][];

function isMatrix(estimate: Estimate): estimate is Pair[][][] {
  return Array.isArray(estimate[0]?.[0]);
}

function Gains({ label, estimate }: { label: string; estimate: Pair[] }): ReactNode {
  // An estimator sets the taps that it does not believe in to zero.
  const gains = estimate.map(([re, im]) => (re || im ? decibels(re ** 2 + im ** 2) : null));
  const phases = estimate.map(([re, im]) => (re || im ? (180 / Math.PI) * Math.atan2(im, re) : null));
  const known = gains.filter((gain) => gain !== null);
  return (
    <Plot
      label={`${label} of ${estimate.length} values`}
      x="Tone or tap"
      y="Gain (dB)"
      yRight="Phase (°)"
      rightRange={[-180, 180]}
      yRange={levelRange(known)}
      lines={[
        { colour: "line-0", name: "gain", look: known.length < 40 ? "marked" : undefined },
        { colour: "line-1", name: "phase", look: "dots", isOnRight: true },
      ]}
      data={[range(estimate.length), gains, phases]}
    />
  );
}

/** The frame's channel estimate, one pair of an antenna and a stream at a time. */
export function Channel({ latest }: ViewProps): ReactNode {
  const given = (latest.fields.channel ?? []) as Estimate;
  const matrix = isMatrix(given) ? given : [[given]];
  const paths = matrix.flatMap((row, antenna) =>
    row.map((estimate, stream) => ({ name: `Antenna ${antenna}, stream ${stream}`, estimate })),
  );
  const [chosen, setChosen] = useState("");
  const { name, estimate } = paths.find((path) => path.name === chosen) ??
    paths[0] ?? { name: "", estimate: [] };
  const shape = [...(isMatrix(given) ? [matrix.length, matrix[0]?.length ?? 0] : []), estimate.length];
  const stem = useFileStem("channel");
  return (
    <>
      <Gains
        label={paths.length > 1 ? `Channel estimate (${name})` : "Channel estimate"}
        estimate={estimate}
      />
      <div className="row">
        {paths.length > 1 && (
          <select
            aria-label="Antenna and stream"
            value={name}
            onChange={({ target }) => setChosen(target.value)}
          >
            {paths.map((path) => (
              <option key={path.name}>{path.name}</option>
            ))}
          </select>
        )}
        <span className="spacer" />
        <button
          className="small"
          title={`Download the whole estimate${isMatrix(given) ? ", by antenna, stream and tone" : ""}`}
          onClick={() => saveComplexNpy(stem, shape, matrix.flat(3))}
        >
          {shape.join(" × ")} as .npy
        </button>
      </div>
    </>
  );
}
