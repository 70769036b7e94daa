import { type ReactNode, useState } from "react";
import type { BlockType, Param } from "../api/types";
import { additionOf, freeName, startersOf } from "../editing/adding";
import type { Place } from "../editing/places";
import { ActionForm } from "../forms/ActionForm";
import { Entry } from "../forms/Entry";
import { FROM_THE_WIRE, isWireRate, paramHint, paramText, settingText, valueText } from "../forms/paramText";
import { withCode } from "../forms/ProblemText";
import { reveal } from "../graph/drawing";
import { edit, type Refusal } from "../state/commands";
import { useView } from "../state/view";
import { FrameFields } from "./FrameFields";

interface Props {
  type: BlockType;
  place: Place;
  onBack: () => void;
}

export function AddForm({ type, place, onBack }: Props): ReactNode {
  const [name, setName] = useState(() => freeName(type.name, place.part));
  const starters = startersOf(type, place);
  const [typed, setTyped] = useState<Record<string, string>>({});
  const isRequired = (param: Param): boolean =>
    !(param.name in starters) && !param.optional && param.default === null && !isWireRate(param, type);
  const fallbackOf = (param: Param): string =>
    starters[param.name] ?? (isWireRate(param, type) ? FROM_THE_WIRE : paramText(param, param.default));

  async function add(): Refusal {
    const given = type.params.flatMap((param) => {
      const text = typed[param.name]?.trim();
      return text ? [[param.name, settingText(param, text)] as const] : [];
    });
    const {
      edits,
      paths: [block = ""],
    } = additionOf([type], place, { name: name.trim(), params: Object.fromEntries(given) });
    const problem = await edit(...edits);
    if (!problem) {
      reveal(block);
      useView.setState({ focusOn: block });
    }
    return problem;
  }

  return (
    <>
      <ActionForm
        action="Add the block"
        onSubmit={add}
        beside={
          <button type="button" onClick={onBack}>
            Back
          </button>
        }
      >
        <h2 className="title">{type.name}</h2>
        <p className="muted">{withCode(type.doc)}</p>
        <Entry label="Name" value={name} onChange={setName} required autoFocus />
        {type.params
          .toSorted(
            (a, b) =>
              Number(isRequired(b) || b.name in starters) - Number(isRequired(a) || a.name in starters),
          )
          .map((param) => (
            <div key={param.name}>
              <Entry
                label={param.unit ? `${param.name} (${param.unit})` : param.name}
                placeholder={isRequired(param) ? "required" : fallbackOf(param)}
                required={isRequired(param)}
                value={typed[param.name] ?? ""}
                onChange={(text) => setTyped({ ...typed, [param.name]: text })}
              />
              <p className="hint">
                {withCode(paramHint(param))}
                {param.choices.length > 0 && `. One of ${param.choices.map(valueText).join(", ")}`}
              </p>
            </div>
          ))}
      </ActionForm>
      <FrameFields fields={type.fields} />
    </>
  );
}
