import { type ReactNode, useEffect, useRef } from "react";
import uPlot from "uplot";
import type { Pair } from "../api/types";
import { useTheme } from "../state/theme";
import { useSize } from "../useSize";
import { type PlotStyle, plotOptions } from "./options";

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
}

const NO_DATA: Props["data"] = [[0, 1]];

/** A plot that fills its box. It is rebuilt only when its style changes, not with each new datum. */
export function Plot({ label, data = NO_DATA, xRange, yRange, paint, ...style }: Props): ReactNode {
  const box = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot>(undefined);
  const latest = useRef({ xRange, yRange, paint });
  const { width, height } = useSize(box);
  const theme = useTheme();
  const styleKey = JSON.stringify(style);

  useEffect(() => {
    if (!box.current || width === 0) return;
    const options = plotOptions(JSON.parse(styleKey) as PlotStyle, () => latest.current);
    const made = new uPlot({ ...options, width, height }, [], box.current);
    plot.current = made;
    return () => {
      made.destroy();
      plot.current = undefined;
    };
  }, [styleKey, theme, width, height]);

  useEffect(() => {
    latest.current = { xRange, yRange, paint };
    if (data) plot.current?.setData(data);
  }, [data, xRange, yRange, paint, styleKey, theme, width, height]);

  const named = style.lines?.filter(({ name }) => name) ?? [];
  return (
    <figure className="plot">
      {named.length > 0 && (
        <figcaption>
          {named.map(({ name, colour }) => (
            <span key={name} className="swatch" style={{ "--swatch": `var(--${colour})` } as object}>
              {name}
            </span>
          ))}
        </figcaption>
      )}
      <div ref={box} role="img" aria-label={label} />
    </figure>
  );
}
