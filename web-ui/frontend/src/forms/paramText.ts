/** Parameter values as they are shown, and as `--set` takes them. */

import type { BlockType, Param, Value } from "../api/types";
import { parseNumber, prefixFor } from "../format";

export function valueText(value: Value | undefined): string {
  if (value === null || value === undefined) return "";
  if (typeof value === "string") return value.trim().replace(/\s+/g, " ");
  return typeof value === "object" ? JSON.stringify(value).replaceAll(",", ", ") : String(value);
}

/** A code's generators are known in octal, and the polynomial of a CRC or a field in hex. */
export function polynomialText(name: string, value: Value | undefined): string | undefined {
  const isWhole = (each: Value | undefined): each is number => Number.isInteger(each) && Number(each) >= 0;
  if (/(^|_)polynomial$/.test(name) && isWhole(value)) return `0x${value.toString(16)}`;
  if (!/(^|_)polynomials$/.test(name) || !Array.isArray(value) || !value.every(isWhole)) return undefined;
  return `[${value.map((each) => `0o${each.toString(8)}`).join(", ")}]`;
}

/** Frequencies get a prefix where that is shorter and loses nothing. */
export function paramText(param: Param, value: Value | undefined): string {
  const polynomial = polynomialText(param.name, value);
  if (polynomial) return polynomial;
  if (typeof value !== "number") return valueText(value);
  if (param.unit !== "Hz") {
    const isLong = param.type === "number" && /0{7}$/.test(String(value));
    return isLong ? value.toExponential().replace("+", "") : String(value);
  }
  const [prefix, scale] = prefixFor(value);
  const short = `${value / scale}${prefix}`;
  return short.length < String(value).length && parseNumber(short) === value ? short : String(value);
}

/** Text is quoted, or a name such as `1` would be read as a number. */
export function settingText(param: Param, typed: string): string {
  const isText = param.type === "text" && !param.list;
  if (isText) return /^["']/.test(typed) ? typed : JSON.stringify(typed);
  return /^[-+\d.]+[kMG]$/.test(typed) ? String(parseNumber(typed)) : typed;
}

/** Whether the block takes this parameter from its input's sample rate, if it is left out. */
export function isWireRate({ name }: Param, { ports }: BlockType): boolean {
  return (name === "sample_rate" || name === "input_rate") && ports.some(({ input }) => input);
}

export const FROM_THE_WIRE = "from the wire";

/** Bounds this large only stand for "any". */
const ENORMOUS = 1e9;

export function paramHint({ doc, min, max, choices }: Param): string {
  const [low, high] = [min, max].map((bound) =>
    bound !== null && Math.abs(bound) < ENORMOUS ? bound : null,
  );
  if (choices.length > 0 || (low === null && high === null)) return doc;
  const range = high === null ? `From ${low}` : low === null ? `Up to ${high}` : `${low} to ${high}`;
  return `${range}. ${doc}`;
}

/** Its values, if they are few enough to list. */
export function paramOptions(param: Param): string[] | undefined {
  const { choices, list, type, min, max } = param;
  if (list) return undefined;
  if (choices.length > 0) return choices.map((choice) => paramText(param, choice));
  if (type !== "integer" || min === null || max === null || max - min > 16) return undefined;
  return Array.from({ length: max - min + 1 }, (_, index) => String(min + index));
}
