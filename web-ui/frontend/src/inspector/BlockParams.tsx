import { type ReactNode, useMemo } from "react";
import { parse } from "smol-toml";
import { edit } from "../api/commands";
import type { BlockType, Param, Value } from "../api/types";
import { ParamField } from "../forms/ParamField";
import { type Item, nameOf, prefixOf } from "../graph/scopes";
import { useSession } from "../state/server";

/** Every block whose output is like its input takes it, so none declares it. */
const BYPASS: Param = {
  name: "bypass",
  type: "flag",
  list: false,
  default: false,
  optional: false,
  min: null,
  max: null,
  choices: [],
  unit: null,
  doc: "Passes its input on unchanged",
};

/** A block's own line in a text that cannot run. The server knows the values only of the graph that runs. */
function declaredIn(text: string, path: string): Record<string, Value> {
  type Table = Record<string, unknown> | undefined;
  try {
    const keys = [prefixOf(path), "blocks", nameOf(path)].filter(Boolean);
    return (keys.reduce<Table>((table, key) => table?.[key] as Table, parse(text)) ?? {}) as Record<
      string,
      Value
    >;
  } catch {
    return {};
  }
}

export function BlockParams({ item, type }: { item: Item; type: BlockType }): ReactNode {
  const { text, problem } = useSession();
  const { path, block } = item;
  const declared = useMemo(() => (problem ? declaredIn(text, path) : {}), [problem, text, path]);
  const canBypass = block?.input && block.input === block.output && type.ports[0]?.role !== "join";
  const params = canBypass ? [...type.params, BYPASS] : type.params;
  const valueOf = (name: string): Value | undefined =>
    declared[name] ?? block?.written[name]?.replace(/^"([^"\\]*)"$/, "$1") ?? block?.values[name];
  if (params.length === 0) return null;
  return (
    <section aria-label="Block parameters">
      <h2>Parameters</h2>
      {params.map((param) => (
        <ParamField
          key={`${type.name} ${param.name}`}
          param={param}
          value={valueOf(param.name)}
          onCommit={(value) => edit({ op: "block_param", block: path, name: param.name, value })}
        />
      ))}
    </section>
  );
}
