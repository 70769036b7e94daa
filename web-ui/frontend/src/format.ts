/** Numbers and names as people read and type them. */

import type { Draft, Dropped, Origin, Value } from "./api/types";

const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const PREFIXES = { G: 1e9, M: 1e6, k: 1e3 };

export function count(number: number): string {
  return number < 10_000 ? String(number) : compact.format(number).replace("K", "k");
}

export function percent(share: number): string {
  return share > 0 && share < 0.005 ? "<1%" : `${Math.round(100 * share)}%`;
}

export function fixed(value: Value | undefined, digits = 1): string {
  return typeof value === "number" ? value.toFixed(digits).replace(/^-(?=[0.]*$)/, "") : "–";
}

export function significant(number: number, digits = 4): string {
  return String(Number.isInteger(number) ? number : Number(number.toPrecision(digits)));
}

/** The prefix that suits a number, and what it stands for. */
export function prefixFor(number: number): [string, number] {
  return Object.entries(PREFIXES).find(([, scale]) => Math.abs(number) >= scale) ?? ["", 1];
}

export function hertz(number: number): string {
  const [prefix, scale] = prefixFor(number);
  return `${significant(number / scale)} ${prefix}Hz`;
}

/** Takes `20e6` and `20M`, as the command line does. NaN if it is no number. */
export function parseNumber(text: string): number {
  const prefix = Object.entries(PREFIXES).find(([letter]) => text.endsWith(letter));
  const digits = prefix ? text.slice(0, -1) : text;
  const number = digits.trim() === "" ? NaN : Number(digits) * (prefix?.[1] ?? 1);
  return Number.isFinite(number) ? number : NaN;
}

export function words(name: string): string {
  return name.replaceAll("_", " ").replace(/\b(fcs|crc|evm|sfd|hcs)\b/g, (short) => short.toUpperCase());
}

/** Its number, and its place in an aggregate. */
export function frameName({ frame, subframe }: { frame: number; subframe: number | null }): string {
  return subframe === null ? String(frame) : `${frame}.${subframe}`;
}

export function fateOf(dropped: Dropped | null): string {
  return dropped ? `lost at ${dropped.block}: ${words(dropped.reason)}` : "good";
}

export function originTitle({ kind, name }: Origin): string {
  return { built_in: `${name} (built-in)`, file: name, new: name === "phy" ? "New PHY" : "New flowgraph" }[
    kind
  ];
}

export function draftTitle({ origin, time }: Draft): string {
  const when = new Date(1000 * time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "medium" });
  return `${originTitle(origin)}, edited ${when}`;
}

export function octetsOf(hex: string): number[] {
  return (hex.match(/../g) ?? []).map((pair) => parseInt(pair, 16));
}

/** Printable ASCII only, so that a payload cannot reorder or hide the text around it. */
export function printable(octets: number[]): string {
  return octets.map((octet) => (octet >= 32 && octet < 127 ? String.fromCharCode(octet) : "·")).join("");
}
