import type { BlockType } from "../api/types";
import { fieldNames } from "./FrameFields";

function plain(name: string): string {
  return name.toLowerCase().replace(/[\s_-]/g, "");
}

/** The types that a query finds, the best first: by name, by other name, and then by description or field. */
export function searchTypes(types: BlockType[], query: string): BlockType[] {
  const wanted = plain(query);
  if (!wanted) return types;
  const rankOf = ({ name, other_names, doc, fields }: BlockType): number => {
    const names = [name, ...other_names].map(plain);
    return [
      plain(name) === wanted,
      names.includes(wanted),
      plain(name).startsWith(wanted),
      names.some((each) => each.includes(wanted)),
      fieldNames(fields).some((field) => plain(field).includes(wanted)),
      doc.toLowerCase().includes(query.trim().toLowerCase()),
    ].indexOf(true);
  };
  return types.filter((type) => rankOf(type) >= 0).sort((a, b) => rankOf(a) - rankOf(b));
}
