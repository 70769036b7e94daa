/** The keys that a sweep can compare, and the values to propose for each. */

import { request } from "../api/request";
import type { BlockType, Fit, Param, State, Value } from "../api/types";
import { paramOptions, valueText } from "../forms/paramText";

export interface Variable {
  key: string;
  group: string;
  propose: () => Promise<string[]>;
}

function ofParam(key: string, group: string, param: Param, value: Value | undefined): Variable {
  const now = valueText(value ?? param.default);
  const options = param.type === "flag" ? ["false", "true"] : (paramOptions(param) ?? []);
  const other = options.find((option) => option !== now);
  return { key, group, propose: () => Promise.resolve(other ? [now, other] : [now]) };
}

async function alikeTypes(block: string): Promise<string[]> {
  const { value = [] } = await request<Fit[]>("GET", `fits/${encodeURIComponent(block)}`);
  return value.filter(({ alike }) => alike).map(({ type }) => type);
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
      propose: () => alikeTypes(name),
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
