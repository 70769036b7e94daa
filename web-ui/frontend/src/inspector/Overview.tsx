import type { ReactNode } from "react";
import { reveal } from "../graph/drawing";
import { Probe } from "../probe/Probe";
import { tellingBlocks } from "../probe/wires";
import { isSimulated, useSession } from "../state/server";
import { useSwappable } from "./useSwappable";

/** What shows while nothing is selected. */
export function Overview(): ReactNode {
  const state = useSession();
  const path = useSwappable();
  const swappable = state.graph.blocks.find(({ name }) => name === path);

  return (
    <>
      <section className="guide" aria-label="Things to try">
        {isSimulated(state) ? (
          <ol>
            <li>Drag the SNR down until frames fail.</li>
            <li>The block that loses them turns red.</li>
            <li>
              Click any block to see its output, or to swap it.{" "}
              {swappable && (
                <button className="link" onClick={() => reveal(swappable.name)}>
                  Try the {swappable.role}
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
