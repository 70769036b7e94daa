import type { ReactNode } from "react";
import { printable } from "../format";
import { range } from "./signal";
import type { ViewProps } from "./viewProps";

/** More would take long to draw five times a second, and scroll out of anyone's reach. */
const MOST_LINES = 256;

interface DumpProps {
  label: string;
  values: number[];
  perLine: number;
  line: (values: number[], start: number) => ReactNode;
}

function Dump({ label, values, perLine, line }: DumpProps): ReactNode {
  const lines = Math.ceil(values.length / perLine);
  return (
    <pre className="dump" role="group" aria-label={label} tabIndex={0}>
      {range(Math.min(lines, MOST_LINES)).map((index) => (
        <div key={index}>
          <span className="muted">{String(index * perLine).padStart(4)} </span>
          {line(values.slice(index * perLine, (index + 1) * perLine), index * perLine)}
        </div>
      ))}
      {lines > MOST_LINES && <div className="muted">… and {values.length - MOST_LINES * perLine} more</div>}
    </pre>
  );
}

interface HexProps {
  octets: number[];
  perLine: number;
  label?: string;
  /** Octets that differ from these are marked. */
  against?: number[];
}

export function HexDump({ octets, perLine, label = "Octets", against }: HexProps): ReactNode {
  function line(values: number[], start: number): ReactNode {
    const hex = values.map((octet) => octet.toString(16).padStart(2, "0"));
    const isWrong = (index: number): boolean => (against?.[start + index] ?? values[index]) !== values[index];
    return (
      <>
        {against
          ? hex.map((text, index) => [isWrong(index) ? <mark key={index}>{text}</mark> : text, " "])
          : `${hex.join(" ")} `}
        {"   ".repeat(perLine - values.length)}
        <span className="ascii">{printable(values)}</span>
      </>
    );
  }
  return <Dump label={label} values={octets} perLine={perLine} line={line} />;
}

export function Octets({ latest }: ViewProps): ReactNode {
  return <HexDump octets={latest.values} perLine={8} />;
}

/** Of soft bits, their signs. */
export function Bits({ latest }: ViewProps): ReactNode {
  const line = (values: number[]): string =>
    values
      .map((value, index) => (index > 0 && index % 8 === 0 ? " " : "") + (value > 0 ? "1" : "0"))
      .join("");
  return <Dump label="Bits" values={latest.values} perLine={32} line={line} />;
}
