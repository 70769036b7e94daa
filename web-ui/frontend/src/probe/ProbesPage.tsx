import type { ReactNode } from "react";
import { Menu } from "../forms/Menu";
import { announce, pin } from "../state/commands";
import { MOST_PROBES } from "../state/live";
import { useSession } from "../state/server";
import { usePinned } from "./PinButton";
import { Probe } from "./Probe";

export function ProbesPage(): ReactNode {
  const { graph } = useSession();
  const pinned = usePinned();
  const others = graph.blocks.filter((block) => block.output && !pinned.includes(block));
  return (
    <div className="page">
      <div className="row">
        <Menu
          label="Pin a wire"
          face="Pin the wire after…"
          disabled={pinned.length >= MOST_PROBES}
          onPick={(block) => announce(pin([...pinned.map(({ name }) => name), block]))}
        >
          {others.map(({ name }) => (
            <option key={name}>{name}</option>
          ))}
        </Menu>
        <span className="hint">Up to {MOST_PROBES} wires, in the order that frames pass them.</span>
      </div>
      {pinned.map((block) => (
        <Probe key={block.name} block={block} isWide isBrief />
      ))}
    </div>
  );
}
