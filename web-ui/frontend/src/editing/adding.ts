/** The edits that put new blocks into a definition. */

import type { BlockType, Edit, PartSketch } from "../api/types";
import { isWireRate } from "../forms/paramText";
import { join, lastStep } from "../graph/scopes";
import type { Place } from "../inspector/places";
import { useCatalogue } from "../state/catalogue";
import { currentState } from "../state/server";

/** For a block that has no wire yet to tell it. A new source starts with it too. */
const USUAL_RATE = 1e6;
/** They would give samples as fast as the machine can. */
const UNPACED = ["signal_source", "noise_source", "file_source"];

export function freeName(stem: string, { blocks }: PartSketch, alsoTaken: string[] = []): string {
  const groups = Object.keys(currentState().notes.groups).map(lastStep);
  const taken = [...blocks.map(([name]) => name), ...groups, ...alsoTaken];
  let name = stem;
  for (let number = 2; taken.includes(name); number++) name = `${stem}_${number}`;
  return name;
}

/** The settings with which a new block of this type works in this place. */
export function startersOf(type: BlockType, { wire }: Place): Record<string, string> {
  const { starters, files } = useCatalogue.getState();
  const { graph } = currentState();
  const rate = wire?.feeder?.sample_rate ?? graph.sample_rate ?? USUAL_RATE;
  const own = Object.entries(starters[type.name] ?? {}).map(([name, starter]): [string, string] => [
    name,
    typeof starter === "number" ? String(Number((starter * rate).toPrecision(3))) : starter,
  ]);
  const hasNoRate = wire?.feeder ? wire.feeder.sample_rate === null : graph.sample_rate !== null;
  const rates = type.params.filter((param) => hasNoRate && isWireRate(param, type) && param.default === null);
  const [recording] = type.name === "file_source" ? files.recordings : [];
  return {
    ...Object.fromEntries([...own, ...rates.map(({ name }): [string, string] => [name, String(rate)])]),
    ...(recording && { path: JSON.stringify(recording) }),
  };
}

/** Settings of which a block takes only one. The user's takes the place of the starter. */
const RIVALS: Record<string, string[]> = {
  taps: ["design", "cutoff"],
  points: ["constellation"],
  alist: ["table", "columns", "size"],
  cycle: ["table"],
  modulation_index: ["shape"],
  ebn0_db: ["snr_db"],
  low: ["cutoff"],
  symbol_rate: ["cutoff"],
};

/** Blocks of these types in a row. `given` is what the user has said of the first. */
export function additionOf(
  wanted: BlockType[],
  place: Place,
  given?: { name: string; params: Record<string, string> },
): { edits: Edit[]; paths: string[] } {
  const { part, wire, within } = place;
  const throttle = useCatalogue.getState().types.get("throttle");
  const row = wanted.flatMap((type) => (throttle && UNPACED.includes(type.name) ? [type, throttle] : [type]));
  const [edits, names]: [Edit[], string[]] = [[], []];
  let from = wire?.from;
  for (const type of row) {
    const own = names.length === 0 ? given : undefined;
    const name = own?.name ?? freeName(type.name, part, names);
    const block = join(part.name, name);
    const overruled = Object.keys(own?.params ?? {}).flatMap((key) => RIVALS[key] ?? []);
    const starters = Object.entries(startersOf(type, place)).filter(([key]) => !overruled.includes(key));
    edits.push({
      op: "add",
      block,
      type: type.name,
      params: { ...Object.fromEntries(starters), ...own?.params },
      within,
    });
    if (from) edits.push({ op: "connect", from, to: type.ports[0]?.role === "join" ? `${block}.0` : block });
    names.push(name);
    from = block;
  }
  if (wire && from) edits.push({ op: "connect", from, to: wire.to });
  return { edits, paths: names.map((name) => join(part.name, name)) };
}
