import { useEffect, useState } from "react";
import { request } from "../api/request";
import type { Fit } from "../api/types";
import { type Role, withRole } from "../state/roles";
import { useServer } from "../state/server";

const WORTH_SWAPPING: Role[] = ["decoder", "demodulator", "equalizer"];

/** The types that do a block's job, its own among them. */
export async function alikeTypes(block: string): Promise<string[]> {
  const { value = [] } = await request<Fit[]>("GET", `fits/${encodeURIComponent(block)}`);
  return value.filter(({ alike }) => alike).map(({ type }) => type);
}

async function firstWithRival(blocks: string[]): Promise<string | undefined> {
  for (const block of blocks) {
    if ((await alikeTypes(block)).length > 1) return block;
  }
}

/** The receiver's block that is most worth swapping: it has a rival, and this mode does not go round it. */
export function useSwappable(): string | undefined {
  const candidates = useServer(({ state, statuses }) => {
    const reports = statuses.at(-1)?.blocks ?? [];
    const hasFrames = (path: string): boolean =>
      reports.some(({ name, frames_out }) => name === path && frames_out > 0);
    const blocks = state?.graph.blocks ?? [];
    const fcs = withRole(blocks, "fcs");
    const isInUse = (path: string): boolean => hasFrames(path) || !fcs || !hasFrames(fcs.name);
    return WORTH_SWAPPING.flatMap((role) => withRole(blocks, role) ?? [])
      .filter(({ name, values }) => !values.bypass && isInUse(name))
      .map(({ name }) => name)
      .join();
  });
  const [found, setFound] = useState<{ candidates: string; block?: string }>();
  useEffect(() => {
    let isWanted = true;
    void firstWithRival(candidates.split(",").filter(Boolean)).then(
      (block) => isWanted && setFound({ candidates, block }),
    );
    return () => {
      isWanted = false;
    };
  }, [candidates]);
  return found?.candidates === candidates ? found.block : undefined;
}
