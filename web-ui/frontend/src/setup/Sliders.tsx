import type { ReactNode } from "react";
import type { Edit, Pair, Param } from "../api/types";
import { NumberField } from "../forms/Field";
import { paramText } from "../forms/paramText";
import { SliderToggle } from "../forms/SliderToggle";
import { useSliding } from "../forms/useSliding";
import { useCatalogue } from "../state/catalogue";
import { edit, editDuring, type Refusal } from "../state/commands";
import { useSession } from "../state/server";

const FEWEST_STEPS = 100;

interface Props {
  name: string;
  range: Pair;
  param: Param;
  value: number;
  /** The block whose parameter it is; none for one of the definition. */
  block?: string;
}

function Slider({ name, range, param, value, block }: Props): ReactNode {
  const [low, high] = range;
  const change = (number: number): Edit => {
    const setting = { name: param.name, value: String(number) };
    return block ? { op: "block_param", block, ...setting } : { op: "param", ...setting };
  };
  const { dragged, handlers } = useSliding((number, gesture) => editDuring(gesture, change(number)));
  const fine = 10 ** Math.floor(Math.log10((high - low) / FEWEST_STEPS));
  const step = param.type === "integer" ? Math.max(1, fine) : fine;
  const needing =
    (act: (number: number) => Edit) =>
    async (number: number | null): Refusal =>
      number === null ? { message: "it needs a number" } : edit(act(number));
  const spanning = (ends: Pair): Edit => ({ op: "slider", key: name, range: ends });
  return (
    <div className="slider" role="group" aria-label={`Tuning of ${name}`}>
      <NumberField
        label={name}
        unit={param.unit}
        value={dragged ?? value}
        onCommit={needing(change)}
        beside={<SliderToggle name={name} range={range} />}
      />
      <input
        type="range"
        aria-label={`${name} slider`}
        min={Number((step * Math.ceil(low / step)).toPrecision(12))}
        max={high}
        step={step}
        value={dragged ?? value}
        {...handlers}
      />
      <div className="ends">
        <NumberField
          label="from"
          value={low}
          text={paramText(param, low)}
          onCommit={needing((end) => spanning([end, high]))}
        />
        <NumberField
          label="to"
          value={high}
          text={paramText(param, high)}
          onCommit={needing((end) => spanning([low, end]))}
        />
      </div>
    </div>
  );
}

/** The sliders that the user has asked for, of the parameters that run now. */
export function Sliders(): ReactNode {
  const { notes, graph } = useSession();
  const types = useCatalogue((catalogue) => catalogue.types);
  const sliders = Object.entries(notes.sliders).flatMap(([name, range]): Props[] => {
    const dot = name.lastIndexOf(".");
    const block = graph.blocks.find((each) => each.name === name.slice(0, Math.max(0, dot)));
    const params = dot < 0 ? graph.params : types.get(block?.type ?? "")?.params;
    const param = params?.find((each) => each.name === name.slice(dot + 1));
    const value = param && ((block ?? graph).values[param.name] ?? param.default);
    return param && typeof value === "number" && range[0] < range[1]
      ? [{ name, range, param, value, block: block?.name }]
      : [];
  });
  if (sliders.length === 0) return null;
  return (
    <section aria-label="Sliders">
      {sliders.map((props) => (
        <Slider key={props.name} {...props} />
      ))}
    </section>
  );
}
