/** The keys that a sweep can compare, and the values to propose for each. */

import type { BlockType, Param, State, Value } from "../api/types";
import { paramOptions, paramText } from "../forms/paramText";
import { alikeTypes } from "../inspector/useSwappable";

export interface Variable {
  key: string;
  group: string;
  propose: () => Promise<string[]>;
}

function ofParam(key: string, group: string, param: Param, value: Value | undefined): Variable {
  const now = paramText(param, value ?? param.default);
  const options = param.type === "flag" ? ["false", "true"] : (paramOptions(param) ?? []);
  const other = options.find((option) => option !== now);
  return { key, group, propose: () => Promise.resolve(other ? [now, other] : [now]) };
}

export function variablesOf({ graph }: State, types: Map<string, BlockType>): Variable[] {
  const scalar = (params: Param[]): Param[] =>
    params.filter(({ list, type }) => !list && !/table|chain/.test(type));
  const blocks = ["rx.", "tx."].flatMap((part) => graph.blocks.filter(({ name }) => name.startsWith(part)));
  return [
    ...scalar(graph.params).map((param) =>
      ofParam(param.name, "The PHY's parameters", param, graph.values[param.name]),
    ),
    ...blocks.map(({ name }) => ({
      key: `${name}.type`,
      group: "Block types",
      propose: async () => (await alikeTypes(name)).slice(0, 2),
    })),
    ...scalar(graph.channel_params).map((param) =>
      ofParam(`channel.${param.name}`, "The channel", param, undefined),
    ),
    ...blocks.flatMap(({ name, type, values }) =>
      scalar(types.get(type)?.params ?? []).map((param) =>
        ofParam(`${name}.${param.name}`, "Block parameters", param, values[param.name]),
      ),
    ),
  ];
}
