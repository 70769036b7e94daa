/** What there is to choose from. */

import { create } from "zustand";
import { request } from "../api/request";
import type { BlockType, Files, Starters, Way } from "../api/types";

interface Catalogue {
  phys: { name: string; description: string }[];
  types: Map<string, BlockType>;
  starters: Record<string, Starters>;
  alternatives: Record<string, Way[]>;
  metrics: string[];
  files: Files;
}

export const useCatalogue = create<Catalogue>(() => ({
  phys: [],
  types: new Map(),
  starters: {},
  alternatives: {},
  metrics: [],
  files: { definitions: [], recordings: [] },
}));

export async function loadFiles(): Promise<void> {
  const { value: files } = await request<Files>("GET", "files");
  if (files) useCatalogue.setState({ files });
}

export async function loadCatalogue(): Promise<void> {
  const [phys, types, starters, alternatives, metrics] = await Promise.all([
    request<Catalogue["phys"]>("GET", "phys"),
    request<BlockType[]>("GET", "blocks"),
    request<Catalogue["starters"]>("GET", "starters"),
    request<Catalogue["alternatives"]>("GET", "alternatives"),
    request<string[]>("GET", "metrics"),
    loadFiles(),
  ]);
  if (!phys.value || !types.value) return;
  useCatalogue.setState({
    phys: phys.value,
    starters: starters.value ?? {},
    alternatives: alternatives.value ?? {},
    metrics: metrics.value ?? [],
    types: new Map(types.value.map((type) => [type.name, type])),
  });
}
