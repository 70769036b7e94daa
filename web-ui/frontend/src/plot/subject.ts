import { createContext, use } from "react";
import { fileName, stemOf } from "../files";
import { useSession } from "../state/server";

/** What the plots within show, for the names of their files. Without it, they show the open definition. */
export const PlotSubject = createContext<string[] | undefined>(undefined);

export function useDefinitionStem(): string {
  const { origin, name } = useSession();
  return stemOf(origin.name || name);
}

/** The name, without its ending, of a file that holds this view of the subject. */
export function useFileStem(view: string): string {
  const definition = useDefinitionStem();
  return fileName(...(use(PlotSubject) ?? [definition]), view.toLowerCase());
}
