import { type ReactNode, useEffect, useRef, useState } from "react";
import uPlot from "uplot";
import type { Pair } from "../api/types";
import type { Table } from "../files";
import { significant } from "../format";
import { Dialog } from "../forms/Dialog";
import { useTheme } from "../state/theme";
import { useSize } from "../useSize";
import { type Changing, type PlotStyle, plotOptions } from "./options";
import { PlotTools, type ResultOrigin } from "./PlotTools";
import { steer, type Steering } from "./steering";

export type Column = (number | null)[];

interface Props extends PlotStyle {
  /** Says what it shows, for those who cannot see it. */
  label: string;
  /** The x values, and then a column for each line. */
  data?: [number[], ...Column[]];
  xRange?: Pair;
  yRange?: Pair;
  /** Draws within the axes whatever is not a line. */
  paint?: (plot: uPlot) => void;
  /** What is painted at the cursor, for the readout. */
  describe?: (x: number, y: number) => string;
  /** What is painted, for the export, with its headings first. */
  table?: () => Table;
  isSquare?: boolean;
  /** What it is a result of, for the exports. */
  origin?: ResultOrigin;
  /** Without it, the plot keeps its own zoom. */
  steering?: Steering;
}

const NO_DATA: NonNullable<Props["data"]> = [[0, 1]];

/** Each line that is to be read, with its name and its values. */
function seriesOf({ data = NO_DATA, lines = [], y }: Props): [string, Column][] {
  const isNamed = lines.some(({ name }) => name);
  return lines.flatMap(({ name }, index) => (name || !isNamed ? [[name ?? y, data[index + 1] ?? []]] : []));
}

function readout(plot: uPlot, props: Props): string {
  const { left = -1, top = -1, idx } = plot.cursor;
  if (left < 0) return "";
  const { min = 0, max = 1 } = plot.scales.x ?? {};
  const digits =
    3 + Math.ceil(Math.log10(Math.max(1, Math.abs(min) / (max - min), Math.abs(max) / (max - min))));
  const [x, y] = [plot.posToVal(left, "x"), plot.posToVal(top, "y")];
  const nearest = props.data?.[0][idx ?? -1];
  const values = seriesOf(props).flatMap(([name, column]) => {
    const value = column[idx ?? -1];
    return typeof value === "number" ? `${name}: ${significant(value)}` : [];
  });
  const read = props.data ? values : [`${props.y}: ${significant(y)}`, props.describe?.(x, y)];
  return [`${props.x}: ${significant(nearest ?? x, Math.min(15, digits + 1))}`, ...read]
    .filter(Boolean)
    .join(" · ");
}

function tableOf(props: Props): Table {
  const series = seriesOf(props);
  const rows = props.data?.[0].map((x, index) => [x, ...series.map(([, column]) => column[index] ?? null)]);
  return [[props.x, ...series.map(([name]) => name)], ...(rows ?? [])];
}

/** It is rebuilt only when its style changes, not with each new datum or size. */
function Figure({ props, onEnlarge }: { props: Props; onEnlarge?: () => void }): ReactNode {
  const { label, data = NO_DATA, steering, table, x, y, yRight, rightRange, isLog, lines, bands } = props;
  const { isPanned, hasWideAxis } = props;
  const box = useRef<HTMLDivElement>(null);
  const reading = useRef<HTMLSpanElement>(null);
  const plot = useRef<uPlot>(undefined);
  const latest = useRef<Changing & { steering?: Steering }>({ onCursor() {}, onBox() {} });
  const size = useSize(box);
  const hasRoom = size.width > 0;
  const theme = useTheme();
  const styleKey = JSON.stringify({ x, y, yRight, rightRange, isLog, lines, bands, isPanned, hasWideAxis });
  const [zoomed, setZoom] = useState<{ axes: string; xRange: Pair; yRange: Pair }>();
  // A zoom means nothing on other axes.
  const zoom = zoomed?.axes === x + y ? zoomed : undefined;

  useEffect(() => {
    if (!box.current || !hasRoom) return;
    const style = JSON.parse(styleKey) as PlotStyle;
    const { clientWidth: width, clientHeight: height } = box.current;
    const made = new uPlot({ ...plotOptions(style, () => latest.current), width, height }, [], box.current);
    steer(made, !!style.isPanned, () => latest.current.steering);
    plot.current = made;
    return () => {
      made.destroy();
      plot.current = undefined;
    };
  }, [styleKey, theme, hasRoom]);

  useEffect(() => plot.current?.setSize(size), [size, styleKey, theme]);

  useEffect(() => {
    latest.current = {
      ...props,
      ...zoom,
      onCursor: (own) => reading.current?.replaceChildren(readout(own, props)),
      onBox: steering?.onBox ?? ((xRange, yRange) => setZoom({ axes: x + y, xRange, yRange })),
    };
    plot.current?.setData(data);
  });

  const named = lines?.filter(({ name }) => name) ?? [];
  const reset = steering?.onReset ?? (() => setZoom(undefined));
  return (
    <figure className={`plot ${zoom ? "zoomed" : ""} ${isPanned ? "panned" : ""}`}>
      {named.length > 0 && (
        <figcaption>
          {named.map(({ name, colour, variety }) => (
            <span
              key={name}
              className="swatch"
              data-variety={variety}
              style={{ "--swatch": `var(--${colour})` } as object}
            >
              {name}
            </span>
          ))}
        </figcaption>
      )}
      <div ref={box} role="img" aria-label={label} onDoubleClick={reset} />
      <span ref={reading} className="readout" />
      <PlotTools
        label={label}
        canvas={hasRoom ? () => plot.current?.ctx.canvas : undefined}
        legend={named}
        origin={props.origin}
        table={table ?? (() => tableOf(props))}
        onReset={zoom && reset}
        onEnlarge={onEnlarge}
      />
    </figure>
  );
}

/** A plot that fills its box, with a cursor, a zoom, a larger view and its exports. */
export function Plot(props: Props): ReactNode {
  const [isEnlarged, setEnlarged] = useState(false);
  return (
    <>
      <Figure props={props} onEnlarge={() => setEnlarged(true)} />
      {isEnlarged && (
        <Dialog
          title={props.label}
          className={props.isSquare ? "enlarged is-square" : "enlarged"}
          onClose={() => setEnlarged(false)}
        >
          <Figure props={props} />
          <form method="dialog">
            <button>Close</button>
          </form>
        </Dialog>
      )}
    </>
  );
}
