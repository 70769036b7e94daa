import type { ReactNode } from "react";
import { edit } from "../api/commands";
import type { BlockType, Param, Value } from "../api/types";
import { ParamField } from "../forms/ParamField";
import type { Item } from "../graph/scopes";
import { keysOf } from "../graph/written";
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

export function BlockParams({ item, type }: { item: Item; type: BlockType }): ReactNode {
  const state = useSession();
  const { path, block } = item;
  const declared = state.problem ? keysOf(state, path) : {};
  const canBypass = block?.input && block.input === block.output && type.ports[0]?.role !== "join";
  const params = canBypass ? [...type.params, BYPASS] : type.params;
  const valueOf = (name: string): Value | undefined =>
    declared[name] ?? block?.written[name]?.replace(/^"([^"\\]*)"$/, "$1") ?? block?.values[name];
  const rate =
    state.graph.blocks.find(({ name }) => name === block?.from[0])?.sample_rate ?? block?.sample_rate;
  if (params.length === 0) return null;
  return (
    <section aria-label="Block parameters">
      <h2>Parameters</h2>
      {params.map((param) => (
        <ParamField
          key={`${type.name} ${param.name}`}
          param={param}
          sliderKey={`${path}.${param.name}`}
          sampleRate={rate}
          value={valueOf(param.name)}
          onCommit={(value) => edit({ op: "block_param", block: path, name: param.name, value })}
        />
      ))}
    </section>
  );
}
