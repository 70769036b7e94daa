/** The open definition's last source of each kind, so that trying another kind loses no setting. */

import { create } from "zustand";
import { createJSONStorage, persist } from "zustand/middleware";
import type { Source, State } from "../api/types";
import { isSimulatedRadio } from "../state/server";

interface Earlier {
  document?: string;
  sources: Partial<Record<Source["kind"], Source>>;
}

const useEarlier = create(
  persist((): Earlier => ({ sources: {} }), {
    name: "phyflow-sources",
    storage: createJSONStorage(() => sessionStorage),
  }),
);

export function rememberSource(document: string, source: Source): void {
  useEarlier.setState((old) => ({
    document,
    sources: { ...(old.document === document && old.sources), [source.kind]: source },
  }));
}

export function earlierSource({ document }: State, kind: Source["kind"]): Source | undefined {
  const earlier = useEarlier.getState();
  const source = earlier.document === document ? earlier.sources[kind] : undefined;
  // Hardware must not begin to transmit on a click that only chose the kind.
  return source?.kind === "radio" && !isSimulatedRadio(source.device)
    ? { ...source, transmit: false }
    : source;
}
