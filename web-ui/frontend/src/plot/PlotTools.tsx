import type { ReactNode } from "react";
import { saveCsv, saveFile, type Table } from "../files";
import { themeColour } from "../state/theme";

interface Props {
  label: string;
  canvas: () => HTMLCanvasElement | undefined;
  /** The lines' names and colours, which the canvas does not hold. */
  legend: { name?: string; colour: string }[];
  table: () => Table;
  onReset?: () => void;
  onEnlarge?: () => void;
}

async function pictureOf(canvas: HTMLCanvasElement, legend: Props["legend"]): Promise<Blob> {
  const line = 16 * devicePixelRatio;
  const top = line * legend.length;
  const picture = new OffscreenCanvas(canvas.width, canvas.height + top);
  const context = picture.getContext("2d");
  if (context) {
    context.fillStyle = themeColour("surface");
    context.fillRect(0, 0, picture.width, picture.height);
    context.drawImage(canvas, 0, top);
    context.font = `${0.75 * line}px sans-serif`;
    legend.forEach(({ name, colour }, index) => {
      context.fillStyle = themeColour(colour);
      context.fillText(`— ${name}`, line, line * (index + 0.9));
    });
  }
  return picture.convertToBlob();
}

export function PlotTools({ label, canvas, legend, table, onReset, onEnlarge }: Props): ReactNode {
  const stem = label.toLowerCase().replace(/[^a-z\d]+/g, "-");
  function savePicture(): void {
    const drawn = canvas();
    if (drawn) void pictureOf(drawn, legend).then((picture) => saveFile(`${stem}.png`, picture));
  }
  const tools = {
    "Reset zoom": onReset,
    Enlarge: onEnlarge,
    PNG: savePicture,
    CSV: () => saveCsv(stem, table()),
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
