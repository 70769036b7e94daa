import { type ReactNode, useState } from "react";
import { edit, type Refusal } from "../api/commands";
import type { BlockType, Edit, Param } from "../api/types";
import { ActionForm } from "../forms/ActionForm";
import { Entry } from "../forms/Entry";
import { FROM_THE_WIRE, isWireRate, paramHint, paramText, settingText, valueText } from "../forms/paramText";
import { withCode } from "../forms/ProblemText";
import { reveal } from "../graph/drawing";
import { join } from "../graph/scopes";
import { FrameFields } from "./FrameFields";
import type { Place } from "./places";

interface Props {
  type: BlockType;
  place: Place;
  onBack: () => void;
}

function freeName(type: string, { part }: Place): string {
  let name = type;
  for (let number = 2; part.blocks.some(([taken]) => taken === name); number++) name = `${type}_${number}`;
  return name;
}

export function AddForm({ type, place, onBack }: Props): ReactNode {
  const [name, setName] = useState(() => freeName(type.name, place));
  const [typed, setTyped] = useState<Record<string, string>>({});
  const isRequired = (param: Param): boolean =>
    !param.optional && param.default === null && !isWireRate(param, type);
  const fallbackOf = (param: Param): string =>
    isWireRate(param, type) ? FROM_THE_WIRE : paramText(param, param.default);

  async function add(): Refusal {
    const block = join(place.part.name, name.trim());
    const given = type.params.flatMap((param) => {
      const text = typed[param.name]?.trim();
      return text ? [[param.name, settingText(param, text)] as const] : [];
    });
    const edits: Edit[] = [{ op: "add", block, type: type.name, params: Object.fromEntries(given) }];
    if (place.wire) {
      const input = type.ports[0]?.role === "join" ? `${block}.0` : block;
      edits.push(
        { op: "connect", from: place.wire.from, to: input },
        { op: "connect", from: block, to: place.wire.to },
      );
    }
    const problem = await edit(...edits);
    if (!problem) reveal(block);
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
          .toSorted((a, b) => Number(isRequired(b)) - Number(isRequired(a)))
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
