/** How a simulated frame differs from what was sent. */

import { type ReactNode, useState } from "react";
import type { BitErrors, Comparison, Evm } from "../api/types";
import { fixed } from "../format";
import { Plot } from "../plot/Plot";

function BitErrorPlot({ wires }: { wires: BitErrors[] }): ReactNode {
  const [chosen, setChosen] = useState<string>();
  // The last wire that has errors shows those that could not be mended.
  const wire =
    wires.find(({ block }) => block === chosen) ?? wires.findLast(({ wrong }) => wrong > 0) ?? wires.at(-1);
  if (!wire) return null;
  return (
    <>
      <div className="row">
        <h3>Bit errors after</h3>
        <select
          aria-label="Wire of the bit errors"
          value={wire.block}
          onChange={({ target }) => setChosen(target.value)}
        >
          {wires.map(({ block, wrong, bits }) => (
            <option key={block} value={block}>
              {block}: {wrong} of {bits}
            </option>
          ))}
        </select>
      </div>
      <Plot
        label="Bit errors along the frame"
        x="Bit"
        y={`Wrong in ${wire.step}`}
        xRange={[-wire.step / 2, wire.step * (wire.along.length - 0.5)]}
        yRange={[0, Math.max(4, ...wire.along)]}
        lines={[{ colour: "bad", look: "bars" }]}
        data={[wire.along.map((_, index) => index * wire.step), wire.along]}
      />
    </>
  );
}

function EvmPlots({ evm: { block, db, by_symbol, by_tone, step } }: { evm: Evm }): ReactNode {
  const plot = (label: string, x: string, levels: Evm["by_tone"], spacing: number): ReactNode => (
    <Plot
      label={label}
      x={x}
      y="EVM (dB)"
      lines={[{ colour: "line-0", look: levels.length < 80 ? "marked" : undefined }]}
      data={[levels.map((_, index) => index * spacing), levels]}
    />
  );
  return (
    <>
      <h3>
        EVM after <code>{block}</code>, against the points sent: {fixed(db)} dB
      </h3>
      {plot("EVM by symbol", "Symbol", by_symbol, step)}
      {by_tone.length > 0 && plot("EVM by tone", "Tone in use, from the lowest", by_tone, 1)}
    </>
  );
}

export function Errors({ comparison: { is_decodable, wires, evm } }: { comparison: Comparison }): ReactNode {
  if (!is_decodable) {
    return (
      <p className="caution">
        The receiver loses this frame even without noise or impairments, so its wires cannot be compared.
      </p>
    );
  }
  return (
    <>
      <BitErrorPlot wires={wires} />
      {evm && <EvmPlots evm={evm} />}
    </>
  );
}
