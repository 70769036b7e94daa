import type { ReactNode } from "react";
import type { Param, Value } from "../api/types";
import type { Refusal } from "../state/commands";
import { Field } from "./Field";
import { paramHint, paramOptions, paramText, polynomialText, settingText } from "./paramText";
import { SliderToggle, usualRange } from "./SliderToggle";

const LONGEST_SHOWN_LIST = 32;

interface Props {
  param: Param;
  value: Value | undefined;
  /** The key of its slider, if it may have one. */
  sliderKey?: string;
  /** In Hz, if it is known. */
  sampleRate?: number | null;
  /** A small control after the label, in place of that of the slider. */
  beside?: ReactNode;
  /** Null if it was left empty. */
  onCommit: (setting: string | null) => Refusal;
}

/** The field that a parameter's declaration calls for. */
export function ParamField({ param, value, onCommit, sliderKey, sampleRate, beside }: Props): ReactNode {
  const isLong = Array.isArray(value) && value.length > LONGEST_SHOWN_LIST;
  const text = isLong ? "" : paramText(param, value);
  const isExpression = /^[=@$]/.test(text);
  const isFlag = param.type === "flag" && !param.list && !isExpression;
  const fallback = paramText(param, param.default);
  const options = isExpression ? undefined : paramOptions(param);
  const isRequired = param.default === null && !param.optional;
  const number = value ?? param.default;
  return (
    <Field
      label={param.name}
      unit={param.unit}
      hint={paramHint(param)}
      value={isFlag || options ? text || fallback : text}
      placeholder={isLong ? `${value.length} values` : fallback || (isRequired ? "required" : "not set")}
      isFlag={isFlag}
      options={options}
      beside={
        beside ??
        (sliderKey && !options && !polynomialText(param.name, number) && typeof number === "number" && (
          <SliderToggle name={sliderKey} range={usualRange(param, number, sampleRate)} />
        ))
      }
      onCommit={(typed) => onCommit(typed === "" ? null : settingText(param, typed))}
    />
  );
}
