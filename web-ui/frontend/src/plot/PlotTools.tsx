import type { ReactNode } from "react";
import { saveCsv, saveFile, type Table } from "../files";
import { themeColour } from "../state/theme";
import { useFileStem } from "./subject";

export interface ResultOrigin {
  /** The PHY, the file and the settings. */
  title: string;
  /** Of the names of its downloads. */
  stem: string;
}

interface Props {
  origin?: ResultOrigin;
  label: string;
  /** Without it, there is no picture to save yet. */
  canvas?: () => HTMLCanvasElement | undefined;
  /** The lines' names and colours, which the canvas does not hold. */
  legend: { name?: string; colour: string; variety?: number }[];
  table: () => Table;
  onReset?: () => void;
  onEnlarge?: () => void;
}

async function pictureOf(canvas: HTMLCanvasElement, legend: Props["legend"], title = ""): Promise<Blob> {
  const line = 16 * devicePixelRatio;
  const letters = Math.floor(canvas.width / (0.45 * line));
  const heading = title.match(new RegExp(`\\S.{0,${letters}}(?=\\s|$)|\\S+`, "g")) ?? [];
  const top = line * (heading.length + legend.length);
  const picture = new OffscreenCanvas(canvas.width, canvas.height + top);
  const context = picture.getContext("2d");
  if (context) {
    context.fillStyle = themeColour("surface");
    context.fillRect(0, 0, picture.width, picture.height);
    context.drawImage(canvas, 0, top);
    context.font = `${0.75 * line}px sans-serif`;
    context.fillStyle = themeColour("muted");
    heading.forEach((text, index) => context.fillText(text, line, line * (index + 0.9)));
    legend.forEach(({ name, colour, variety = 0 }, index) => {
      context.fillStyle = themeColour(colour);
      context.fillText(
        `${["—", "– –", "···"][variety]} ${name}`,
        line,
        line * (heading.length + index + 0.9),
      );
    });
  }
  return picture.convertToBlob();
}

export function PlotTools({ label, canvas, legend, origin, table, onReset, onEnlarge }: Props): ReactNode {
  // Counts in the label would only make the name long.
  const usual = useFileStem(label.replace(/ (of|with) \d.*|^\d+ /g, ""));
  const stem = origin?.stem ?? usual;
  function savePicture(): void {
    const drawn = canvas?.();
    if (drawn)
      void pictureOf(drawn, legend, origin?.title).then((picture) => saveFile(`${stem}.png`, picture));
  }
  function saveTable(): void {
    const [headings = [], ...rows] = table();
    // As a last heading, it leaves the rows to numbers alone.
    saveCsv(stem, [origin ? [...headings, `of ${origin.title}`] : headings, ...rows]);
  }
  const tools = {
    "Reset zoom": onReset,
    Enlarge: onEnlarge,
    PNG: canvas && savePicture,
    CSV: saveTable,
  };
  return (
    <span className="tools">
      {Object.entries(tools).map(
        ([name, act]) =>
          act && (
            <button key={name} className="small" onClick={act}>
              {name}
            </button>
          ),
      )}
    </span>
  );
}
