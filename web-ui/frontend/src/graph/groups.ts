/** Draws each part that was made of a selection as one item, with its blocks inside. */

import { type Item, lastStep, type Scope, type Wire } from "./scopes";

function withGroup(scope: Scope, path: string, members: string[]): Scope {
  const inside = scope.items.filter((item) => members.includes(item.path));
  if (inside.length === 0) return scope;
  const [innerWires, outerWires]: [Wire[], Wire[]] = [[], []];
  for (const wire of scope.wires) {
    const [isFrom, isTo, real] = [members.includes(wire.from), members.includes(wire.to), wire.real ?? wire];
    if (!isFrom || !isTo)
      outerWires.push({ ...wire, real, ...(isFrom && { from: path }), ...(isTo && { to: path }) });
    if (!isFrom && !isTo) continue;
    const [from, to] = [isFrom ? wire.from : `${path}.in`, isTo ? wire.to : `${path}.out`];
    const id = `${from} > ${to}`;
    // The fault of a wire that crosses the edge is told once, outside.
    const misfit = isFrom && isTo ? wire.misfit : undefined;
    if (innerWires.every((other) => other.id !== id))
      innerWires.push({ ...wire, id, from, to, real, misfit });
  }
  const inner = { path, items: inside, wires: innerWires };
  const group: Item = {
    path,
    name: lastStep(path),
    type: "",
    inner,
    isGroup: true,
    members: inside.flatMap((item) => item.members),
    ports: { input: endOf(inner, "in")?.ports?.input, output: endOf(inner, "out")?.ports?.output },
  };
  const items = scope.items.flatMap((item) =>
    item === inside[0] ? group : inside.includes(item) ? [] : item,
  );
  return { ...scope, items, wires: outerWires };
}

/** The block of a group that a wire from outside reaches, or leaves: the one that is wired so, or else is loose. */
export function endOf({ path, items, wires }: Scope, side: "in" | "out"): Item | undefined {
  const [near, far] = side === "in" ? (["from", "to"] as const) : (["to", "from"] as const);
  const wired = wires.find((wire) => wire[near] === `${path}.${side}`)?.[far];
  const hasPort = ({ ports }: Item): boolean => !!(side === "in" ? ports?.input : ports?.output);
  const isLoose = (item: Item): boolean => hasPort(item) && wires.every((wire) => wire[far] !== item.path);
  return items.find((item) => item.path === wired) ?? items.find(isLoose);
}

export function withGroups(scope: Scope, groups: Record<string, string[]>): Scope {
  const items = scope.items.map((item) =>
    item.inner ? { ...item, inner: withGroups(item.inner, groups) } : item,
  );
  return Object.entries(groups).reduce((own, [path, members]) => withGroup(own, path, members), {
    ...scope,
    items,
  });
}
