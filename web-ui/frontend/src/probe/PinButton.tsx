import type { ReactNode } from "react";
import type { Block } from "../api/types";
import { announce, pin } from "../state/commands";
import { MOST_PROBES } from "../state/live";
import { useSession } from "../state/server";
import { tellingBlocks } from "./wires";

export function usePinned(): Block[] {
  const state = useSession();
  const { pinned } = state;
  return pinned
    ? state.graph.blocks.filter(({ name, output }) => output && pinned.includes(name))
    : tellingBlocks(state);
}

export function PinButton({ block }: { block: string }): ReactNode {
  const names = usePinned().map(({ name }) => name);
  const isPinned = names.includes(block);
  return (
    <button
      className="small"
      title={`The Probes page shows up to ${MOST_PROBES} pinned wires together`}
      disabled={!isPinned && names.length >= MOST_PROBES}
      onClick={() => announce(pin(isPinned ? names.filter((name) => name !== block) : [...names, block]))}
    >
      {isPinned ? "Unpin" : "Pin"}
    </button>
  );
}
