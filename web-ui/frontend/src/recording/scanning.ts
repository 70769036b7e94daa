/** The latest scan. It is kept while the user looks at other pages. */

import { create } from "zustand";
import { request } from "../api/request";
import type { Problem, Recording, Scanned } from "../api/types";

interface Scanning {
  /** Of the file that it is of. */
  query?: string;
  /** Set while it runs. */
  stopper?: AbortController;
  result?: Scanned;
  problem?: Problem;
}

export const useScanning = create<Scanning>(() => ({}));

export async function scan(query: string, recording: Partial<Recording>): Promise<void> {
  useScanning.getState().stopper?.abort();
  const stopper = new AbortController();
  useScanning.setState({ query, stopper }, true);
  const body = { ...recording, kind: undefined };
  const { value: result, problem } = await request<Scanned>("POST", "scan", body, { signal: stopper.signal });
  if (useScanning.getState().stopper !== stopper) return;
  useScanning.setState(stopper.signal.aborted ? {} : { query, result, problem }, true);
}
