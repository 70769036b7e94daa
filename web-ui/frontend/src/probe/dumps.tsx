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
  line: (values: number[]) => ReactNode;
}

function Dump({ label, values, perLine, line }: DumpProps): ReactNode {
  const lines = Math.ceil(values.length / perLine);
  return (
    <pre className="dump" role="group" aria-label={label} tabIndex={0}>
      {range(Math.min(lines, MOST_LINES)).map((index) => (
        <div key={index}>
          <span className="muted">{String(index * perLine).padStart(4)} </span>
          {line(values.slice(index * perLine, (index + 1) * perLine))}
        </div>
      ))}
      {lines > MOST_LINES && <div className="muted">… and {values.length - MOST_LINES * perLine} more</div>}
    </pre>
  );
}

export function HexDump({ octets, perLine }: { octets: number[]; perLine: number }): ReactNode {
  function line(values: number[]): ReactNode {
    const hex = values.map((octet) => octet.toString(16).padStart(2, "0")).join(" ");
    return (
      <>
        {hex.padEnd(3 * perLine)}
        <span className="ascii">{printable(values)}</span>
      </>
    );
  }
  return <Dump label="Octets" values={octets} perLine={perLine} line={line} />;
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
