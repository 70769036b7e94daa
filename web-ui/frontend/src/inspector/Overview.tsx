import type { ReactNode } from "react";
import { reveal } from "../graph/drawing";
import { Probe } from "../probe/Probe";
import { tellingBlocks } from "../probe/wires";
import { isPhy, useSession } from "../state/server";

/** The block that is most worth swapping, in the order that they are looked for. */
const WORTH_SWAPPING = ["rx.decoder", "rx.demodulator", "rx.equalizer"];

/** What shows while nothing is selected. */
export function Overview(): ReactNode {
  const state = useSession();
  const swappable = WORTH_SWAPPING.find((path) => state.graph.blocks.some(({ name }) => name === path));
  const isSimulated = isPhy(state) && state.source.kind === "simulation";
  return (
    <>
      <section className="guide" aria-label="Things to try">
        {isSimulated ? (
          <ol>
            <li>Drag the SNR down until frames fail.</li>
            <li>The block that loses them turns red.</li>
            <li>
              Click any block to see its output, or to swap it.{" "}
              {swappable && (
                <button className="link" onClick={() => reveal(swappable)}>
                  Try the {swappable.slice("rx.".length)}
                </button>
              )}
            </li>
          </ol>
        ) : (
          <p>
            Click a block or a wire to see what passes. Drag from a block's right edge to wire it to another.
          </p>
        )}
      </section>
      {tellingBlocks(state)
        .slice(0, 2)
        .reverse()
        .map((block) => (
          <Probe key={block.name} block={block} isBrief />
        ))}
    </>
  );
}
