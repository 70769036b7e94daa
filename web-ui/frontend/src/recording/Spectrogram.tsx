import { type ReactNode, useState } from "react";
import type uPlot from "uplot";
import type { Overview, Pair } from "../api/types";
import type { Table } from "../files";
import { followRow, useFollowing } from "../follow/following";
import { fixed, prefixFor } from "../format";
import { Refused } from "../forms/ProblemText";
import { drawBetween, pixelsBetween } from "../plot/heat";
import { Plot } from "../plot/Plot";
import type { Steering } from "../plot/steering";
import { range } from "../probe/signal";
import { type Box, boxAt, drawBoxes, RESULTS } from "./boxes";
import { centreWithin, colourRange, endOf, imageOf, levelAt } from "./levels";
import { useTiles } from "./tiles";

export const DRAGS = ["zoom", "pan", "receive"] as const;
const FEWEST_SAMPLES = 128;
const FEWEST_BINS = 8;
/** How near a click must come to a box, as a share of the view. */
const SLACK = 0.006;

interface Props {
  query: string;
  overview: Overview;
  rate: number;
  boxes: Box[];
  /** The seconds that are received. The rest is dimmed. */
  received: Pair;
  drag: (typeof DRAGS)[number];
  onReceive: (time: Pair, offset: number) => void;
}

interface View {
  time: Pair;
  band: Pair;
}

/** It outlives a visit to another page. */
let lastView: { key: string; view?: View } | undefined;

/** Moved, and if need be cut, to lie within `whole`. */
function within([from, to]: Pair, [low, high]: Pair, least: number): Pair {
  const length = Math.min(high - low, Math.max(least, to - from));
  const start = Math.min(high - length, Math.max(low, (from + to - length) / 2));
  return [start, start + length];
}

export function Spectrogram({ query, overview, rate, boxes, received, drag, onReceive }: Props): ReactNode {
  const whole: View = { time: [0, overview.samples / rate], band: [-rate / 2, rate / 2] };
  const key = `${query} ${rate} ${overview.samples}`;
  const [zoomed, setZoomed] = useState(lastView?.key === key ? lastView.view : undefined);
  const { time, band } = zoomed ?? whole;
  const chosen = useFollowing(({ isChosen, row }) => (isChosen ? row : undefined));
  const { shown, behind, isWhole, problem } = useTiles(query, overview, [time[0] * rate, time[1] * rate]);
  const [prefix, unit] = prefixFor(rate / 2);
  const halfBin = rate / overview.bins / 2;
  const slack = SLACK * (time[1] - time[0]);

  function change(next: (old: View) => View): void {
    setZoomed((old) => {
      const wanted = next(old ?? whole);
      const view = {
        time: within(wanted.time, whole.time, FEWEST_SAMPLES / rate),
        band: within(wanted.band, whole.band, 2 * FEWEST_BINS * halfBin),
      };
      lastView = { key, view };
      return view;
    });
  }

  /** The power trace has no say in the frequencies. */
  const steering = (hasBand: boolean): Steering => ({
    onBox(x, [low, high]) {
      const box: Pair = hasBand ? [low * unit, high * unit] : band;
      if (drag !== "receive") return change(() => ({ time: x, band: box }));
      onReceive(x, rate * centreWithin(shown, [x[0] * rate, x[1] * rate], [box[0] / rate, box[1] / rate]));
    },
    onClick(x, y) {
      const row = hasBand ? boxAt(boxes, x, y * unit, slack)?.row : undefined;
      if (row) followRow(row);
    },
    onPan(x, y) {
      const up = hasBand ? y * unit : 0;
      change((old) => ({
        time: [old.time[0] + x, old.time[1] + x],
        band: [old.band[0] + up, old.band[1] + up],
      }));
    },
    onWheel: (x, factor) =>
      change((old) => ({ ...old, time: [x + factor * (old.time[0] - x), x + factor * (old.time[1] - x)] })),
    onReset: () => change(() => whole),
  });

  function paint(plot: uPlot): void {
    const colours = colourRange(shown.length > 0 ? shown : behind);
    plot.ctx.imageSmoothingEnabled = true;
    for (const tile of [...behind, ...shown]) {
      const edges: Pair = [(-rate / 2 - halfBin) / unit, (rate / 2 - halfBin) / unit];
      drawBetween(plot, imageOf(tile, colours), [tile.start / rate, endOf(tile) / rate], edges);
    }
    plot.ctx.fillStyle = "#80808099";
    for (const left of [
      [time[0], received[0]],
      [received[1], time[1]],
    ] as Pair[]) {
      if (left[0] < left[1])
        plot.ctx.fillRect(...pixelsBetween(plot, left, [band[0] / unit, band[1] / unit]));
    }
    drawBoxes(plot, boxes, unit, chosen);
  }

  const seconds = shown.flatMap(({ start, width, powers }) =>
    range(powers.length).map((column) => (start + (column + 0.5) * width) / rate),
  );
  const powers = shown.flatMap((tile) => Array.from(tile.powers, (power) => power / 100));
  const strongest = Math.max(-200, ...powers);
  const y = `From the centre (${prefix}Hz)`;
  function table(): Table {
    const shares = range(overview.bins).map((bin) => bin / overview.bins - 0.5);
    const rows = seconds.map((at) => [
      at,
      ...shares.map((share) => levelAt(shown, at * rate, share) ?? null),
    ]);
    return [["Time (s) \\ From the centre (Hz)", ...shares.map((share) => share * rate)], ...rows];
  }
  const describe = (x: number, at: number): string =>
    [`${fixed(levelAt(shown, x * rate, (at * unit) / rate))} dB`, boxAt(boxes, x, at * unit, slack)?.text]
      .filter(Boolean)
      .join(" · ");
  const common = { x: "Time (s)", xRange: time, isPanned: drag === "pan", hasWideAxis: true };

  return (
    <>
      <Plot
        {...common}
        label="Spectrogram"
        y={y}
        yRange={[band[0] / unit, band[1] / unit]}
        steering={steering(true)}
        {...{ paint, describe, table }}
      />
      <div className="power">
        <Plot
          {...common}
          label="Power"
          y="Power (dBFS)"
          yRange={[Math.max(strongest - 80, Math.min(strongest - 10, ...powers)) - 3, strongest + 3]}
          lines={[{ colour: "line-0" }]}
          data={[seconds, powers]}
          steering={steering(false)}
        />
      </div>
      <div className="row legend">
        {Object.entries(RESULTS).map(([result, colour]) => {
          const count = boxes.filter((box) => box.result === result).length;
          return (
            count > 0 && (
              <span key={result} className="swatch" style={{ "--swatch": colour } as object}>
                {count} {result}
              </span>
            )
          );
        })}
        <span className="spacer" />
        <span role="status" aria-label="Reading">
          {isWhole ? "Every sample in view is shown." : "Still reading: short bursts may be missing."}
        </span>
        <button className="small" onClick={() => change(() => whole)}>
          Whole file
        </button>
      </div>
      <Refused problem={problem} />
    </>
  );
}
