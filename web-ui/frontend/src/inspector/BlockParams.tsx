import { type ReactNode, useState } from "react";
import type { BlockType, Param, Problem, Value, Way } from "../api/types";
import { rivalsOf, wayFor, written } from "../editing/ways";
import { Choice } from "../forms/Choice";
import { ParamField } from "../forms/ParamField";
import { Refused, withCode } from "../forms/ProblemText";
import type { Item } from "../graph/scopes";
import { keysOf } from "../graph/written";
import { useCatalogue } from "../state/catalogue";
import { edit, type Refusal } from "../state/commands";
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
  const ways = useCatalogue(({ alternatives }) => alternatives[type.name]) ?? [];
  /** Chosen, but not in force: its first values were refused, or only the user can give them. */
  const [awaited, setAwaited] = useState<Way>();
  const [problem, setProblem] = useState<Problem>();
  const { path, block } = item;
  const declared = state.problem ? keysOf(state, path) : {};
  const canBypass = block?.input && block.input === block.output && type.ports[0]?.role !== "join";
  const params = canBypass ? [...type.params, BYPASS] : type.params;
  // What still runs may have settings that the text has lost since.
  const running = declared.type !== undefined && ways.length > 0 ? undefined : block;
  const valueOf = (name: string): Value | undefined =>
    declared[name] ?? running?.written[name]?.replace(/^"([^"\\]*)"$/, "$1") ?? running?.values[name];
  const rate =
    state.graph.blocks.find(({ name }) => name === block?.from[0])?.sample_rate ?? block?.sample_rate;
  const isSet = (name: string): boolean =>
    ![undefined, JSON.stringify(params.find((param) => param.name === name)?.default)].includes(
      JSON.stringify(valueOf(name)),
    );
  const lead = (ways.findLast(({ key }) => isSet(key)) ?? ways[0])?.key ?? "";
  const present = wayFor(ways, lead, JSON.stringify(valueOf(lead)));
  if (awaited?.key === lead) setAwaited(undefined);
  const shown = awaited && ways.includes(awaited) ? awaited : present;
  const hidden = shown ? rivalsOf(shown, ways) : [];

  /** In one change, since the block takes neither both ways nor none. */
  async function switchTo(way: Way, given: Record<string, string> = {}): Refusal {
    const ownRate = valueOf("sample_rate");
    const starters = written(way.starters, typeof ownRate === "number" ? ownRate : (rate ?? 1));
    // A block of a library part still has the settings of the way that it came with.
    const isKept = (name: string): boolean => isSet(way.key) && isSet(name);
    const values = {
      ...Object.fromEntries(rivalsOf(way, ways).map((name) => [name, null])),
      ...Object.fromEntries(Object.entries(starters).filter(([name]) => !isKept(name))),
      ...given,
    };
    setAwaited(way);
    setProblem(undefined);
    return edit({ op: "block_params", block: path, values });
  }

  async function choose(key: string): Promise<void> {
    const way = wayFor(ways, key);
    setAwaited(way);
    setProblem(way && key in way.starters && key !== lead ? await switchTo(way) : undefined);
  }

  function commit(name: string, value: string | null): Refusal {
    const way = value === null ? undefined : wayFor(ways, name, value);
    return way && value !== null && (way !== present || shown !== present)
      ? switchTo(way, { [name]: value })
      : edit({ op: "block_param", block: path, name, value });
  }

  if (params.length === 0) return null;
  return (
    <section aria-label="Block parameters">
      <h2>Parameters</h2>
      {shown && (
        <div className="row">
          Set by
          <Choice
            label="Set by"
            options={[...new Set(ways.map(({ key }) => key))]}
            value={shown.key}
            onChange={(key) => void choose(key)}
          />
        </div>
      )}
      {shown && shown.key !== lead && (
        <p className="hint">{withCode(`It goes by \`${lead}\` until \`${shown.key}\` takes its place.`)}</p>
      )}
      <Refused problem={problem} />
      {params
        .filter(({ name }) => !hidden.includes(name))
        .map((param) => (
          <ParamField
            key={`${type.name} ${param.name}`}
            param={param}
            sliderKey={`${path}.${param.name}`}
            sampleRate={rate}
            value={valueOf(param.name)}
            onCommit={(value) => commit(param.name, value)}
          />
        ))}
    </section>
  );
}
