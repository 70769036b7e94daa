/** The types of ports and wires. The server knows them only for a graph that runs. */

import type { BlockType, Items, State } from "../api/types";
import { words } from "../format";
import { type Item, nameIn, type Scope, type Wire } from "./scopes";
import { keysOf } from "./written";

type Types = Map<string, BlockType>;

/** The plainest way from each type of item to the next. */
const CONVERTERS = [
  "unpack",
  "pack",
  "slicer",
  "real_part",
  "to_complex",
  "mapper",
  "demapper",
  "to_soft_bits",
];
const ENDS_OF_A_PHY = new Map<string, Items>([
  ["tx.in", "octets"],
  ["tx.out", "samples"],
  ["rx.in", "samples"],
  ["rx.out", "octets"],
]);

/** The fewest converters that lead to one of the `wanted` types. */
function convertersFor(given: Items, wanted: Items[], types: Types): string[] {
  const ways = new Map<Items, string[]>([[given, []]]);
  for (const [items, way] of ways) {
    if (wanted.includes(items)) return way;
    for (const name of CONVERTERS) {
      const output = types.get(name)?.ports.find(({ input }) => input === items)?.output;
      if (output && !ways.has(output)) ways.set(output, [...way, name]);
    }
  }
  return [];
}

function runningPorts({ block, members }: Item): NonNullable<Item["ports"]> {
  const wired = block ? [block] : members.filter(({ within }) => !within);
  const input = wired[0]?.input;
  return { input: input ? [input] : undefined, output: wired.at(-1)?.output ?? undefined };
}

/** Works out each item's ports from its type and from what feeds it. */
function portFinder(state: State, { items, wires }: Scope, types: Types): (path: string) => Item["ports"] {
  const known = new Map<string, Item["ports"]>();
  function portsOf(path: string): Item["ports"] {
    const [item, end] = [items.find((each) => each.path === path), ENDS_OF_A_PHY.get(path)];
    if (!item) return end && { input: [end], output: end };
    const type = types.get(item.type);
    if (!state.problem || !type || item.block?.within) return runningPorts(item);
    if (known.has(path)) return known.get(path);
    // So that a cycle ends here.
    known.set(path, undefined);
    const { gives, items: takes } = keysOf(state, path);
    const asked = type.ports.filter(
      ({ input, output }) => (!gives || gives === output) && (!takes || takes === (input ?? output)),
    );
    const feeder = wires.find(({ to }) => to === path)?.from;
    const fed = feeder === undefined ? undefined : portsOf(feeder)?.output;
    const fitting = asked.filter(({ input }) => !input || input === fed);
    const possible = fitting.length > 0 ? fitting : asked;
    const outputs = [...new Set(possible.flatMap(({ output }) => output ?? []))];
    const inputs = [...new Set(possible.flatMap(({ input }) => input ?? []))];
    const isSettled = outputs.length === 1 || inputs.length === 0;
    const ran = item.block?.input === fed ? (item.block?.output ?? undefined) : undefined;
    known.set(path, { input: inputs.length > 0 ? inputs : undefined, output: isSettled ? outputs[0] : ran });
    return known.get(path);
  }
  return portsOf;
}

/** What the server has against a wire whose item types fit: its framing, or its sample rate. */
function faultFromServer({ problem }: State, { from, to }: Wire): Wire["misfit"] {
  const [, giver, taker] = /^`(.+?)` gives .*?, but `(.+?)`/.exec(problem?.message ?? "") ?? [];
  if (!problem || giver !== from || taker !== to) return undefined;
  return {
    why: problem.message,
    converters: problem.message.includes("works on frames") ? ["frame_stream"] : [],
  };
}

export function withTypes(state: State, scope: Scope, types: Types): Scope {
  const portsOf = portFinder(state, scope, types);
  function typed(wire: Wire): Wire {
    const [given, wanted] = [portsOf(wire.from)?.output, portsOf(wire.to)?.input];
    if (!given || !wanted || wanted.includes(given)) {
      return { ...wire, items: given ?? wire.items, misfit: faultFromServer(state, wire) };
    }
    const [from, to] = [wire.from, wire.to].map((path) => nameIn(state, path));
    const why = `\`${from}\` gives ${words(given)}, but \`${to}\` takes ${words(wanted.join(" or "))}`;
    return { ...wire, items: given, misfit: { why, converters: convertersFor(given, wanted, types) } };
  }
  return {
    ...scope,
    items: scope.items.map((item) => ({
      ...item,
      ports: portsOf(item.path),
      inner: item.inner && withTypes(state, item.inner, types),
    })),
    wires: state.problem ? scope.wires.map(typed) : scope.wires,
  };
}
