/** The edits that put new blocks into a definition. */

import type { BlockType, Edit, PartSketch } from "../api/types";
import { isWireRate } from "../forms/paramText";
import { join, lastStep } from "../graph/scopes";
import { useCatalogue } from "../state/catalogue";
import { ERROR_COUNTER } from "../state/errorCounts";
import { currentState } from "../state/server";
import type { Place } from "./places";
import { rivalsOf, wayFor, written } from "./ways";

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

function rateAt({ wire }: Place): number {
  return wire?.feeder?.sample_rate ?? currentState().graph.sample_rate ?? USUAL_RATE;
}

/** The settings with which a new block of this type works in this place. */
export function startersOf(type: BlockType, place: Place): Record<string, string> {
  const { starters, files } = useCatalogue.getState();
  const { graph } = currentState();
  const [{ wire }, rate] = [place, rateAt(place)];
  const hasNoRate = wire?.feeder ? wire.feeder.sample_rate === null : graph.sample_rate !== null;
  const rates = type.params.filter((param) => hasNoRate && isWireRate(param, type) && param.default === null);
  const [recording] = type.name === "file_source" ? files.recordings : [];
  return {
    ...written(starters[type.name] ?? {}, rate),
    ...Object.fromEntries(rates.map(({ name }) => [name, String(rate)])),
    ...(recording && { path: JSON.stringify(recording) }),
  };
}

/** The starters that go with what the user has given, which may choose another way to set the block. */
function startersBeside(
  given: Record<string, string>,
  type: BlockType,
  place: Place,
): Record<string, string> {
  const ways = useCatalogue.getState().alternatives[type.name] ?? [];
  const key = ways.findLast((way) => way.key in given)?.key;
  const way = key
    ? wayFor(ways, key, given[key])
    : ways.find((each) => Object.keys(each.starters).some((name) => name in given));
  const usual = startersOf(type, place);
  if (!way) return usual;
  const kept = Object.entries(usual).filter(([name]) => !rivalsOf(way, ways).includes(name));
  return { ...Object.fromEntries(kept), ...written(way.starters, rateAt(place)) };
}

/** The types that a new block is of no use without. */
function companionsOf({ name }: BlockType, { wire }: Place): BlockType[] {
  const wanted = UNPACED.includes(name) ? "throttle" : name === ERROR_COUNTER && !wire ? "null_sink" : "";
  return [useCatalogue.getState().types.get(wanted) ?? []].flat();
}

/** The end by which a block that is put into a wire takes that. What a counter finds there was received. */
function inputOf(block: string, { name, ports }: BlockType): string {
  return ports[0]?.role === "join" ? `${block}.${name === ERROR_COUNTER ? 1 : 0}` : block;
}

/** Blocks of these types in a row. `given` is what the user has said of the first. */
export function additionOf(
  wanted: BlockType[],
  place: Place,
  given?: { name: string; params: Record<string, string> },
): { edits: Edit[]; paths: string[] } {
  const { part, wire, within } = place;
  const row = wanted.flatMap((type) => [type, ...companionsOf(type, place)]);
  const [edits, names]: [Edit[], string[]] = [[], []];
  let from = wire?.from;
  for (const type of row) {
    const own = names.length === 0 ? given : undefined;
    const name = own?.name ?? freeName(type.name, part, names);
    const block = join(part.name, name);
    edits.push({
      op: "add",
      block,
      type: type.name,
      params: { ...startersBeside(own?.params ?? {}, type, place), ...own?.params },
      within,
    });
    if (from) edits.push({ op: "connect", from, to: inputOf(block, type) });
    names.push(name);
    from = block;
  }
  if (wire && from) edits.push({ op: "connect", from, to: wire.to });
  return { edits, paths: names.map((name) => join(part.name, name)) };
}
