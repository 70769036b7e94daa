import type { ReactNode } from "react";
import { useShallow } from "zustand/shallow";
import { count, percent } from "../format";
import { isPart, type Item } from "../graph/scopes";
import { ERROR_COUNTER, rateText, recentErrorCounts } from "../state/errorCounts";
import { dropsOf, sum } from "../state/recent";
import { useServer } from "../state/server";

interface Counts {
  /** Frames; a plain stream has none to count. */
  passed: string;
  rejects: number;
  /** The recent bit error rate, of a block that counts errors. */
  ber?: string;
  cpu?: string;
  /** Whether frames are being lost here now. */
  isFailing: boolean;
}

/** Rounded as they are shown, so that a block is drawn again only when it looks different. */
export function useCounts(item: Item): Counts {
  return useServer(
    useShallow(({ statuses, recent, state }): Counts => {
      const status = statuses.at(-1);
      const isMember = (name: string): boolean => item.members.some((member) => member.name === name);
      const own = item.block ? [item.block] : item.members.filter(({ within }) => !within);
      const last = status?.blocks.find(({ name }) => name === own.at(-1)?.name);
      const frames = (own.at(-1)?.output ? last?.frames_out : last?.frames_in) ?? 0;
      const isSignalSource =
        item.block?.input === null && ["samples", "reals"].includes(item.block.output ?? "");
      const hasItems = last && (last.items_in > 0 || isSignalSource);
      const isStream = hasItems && (last.frames_in + last.frames_out === 0 || item.type === "unframe");
      const shares = own.flatMap(({ name }) => recent?.cpu.get(name) ?? []);
      const lost = status ? dropsOf(status, item.members).filter(({ block }) => isMember(block)) : [];
      const errors =
        item.type === ERROR_COUNTER
          ? recentErrorCounts(item.path, statuses, state?.running ?? false)
          : undefined;
      return {
        ber: errors && rateText(errors.bitErrors, errors.bits),
        passed: isStream && !isPart(item) ? "stream" : count(frames),
        rejects: sum(lost.map((drop) => drop.count)),
        cpu: shares.length > 0 ? percent(sum(shares)) : undefined,
        isFailing: recent?.drops.some(({ block }) => isMember(block)) ?? false,
      };
    }),
  );
}

export function BlockCounts({ counts }: { counts: Counts }): ReactNode {
  if (counts.ber) return <span className="counts">BER {counts.ber}</span>;
  return (
    <span className="counts">
      <span title="Frames given out">{counts.passed}</span>
      {counts.rejects > 0 && (
        <span className="rejects" title="Frames rejected">
          ✕{count(counts.rejects)}
        </span>
      )}
      <span className="cpu" title="Share of the CPU time">
        {counts.cpu}
      </span>
    </span>
  );
}
