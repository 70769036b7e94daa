/** The latest scan. It is kept while the user looks at other pages. */

import { create } from "zustand";
import { request } from "../api/request";
import type { Problem, Recording, Scanned, Scanning as Progress } from "../api/types";

interface Scanning {
  /** Of the file that it is of. */
  query?: string;
  /** Set while it runs. */
  stopper?: AbortController;
  progress?: Progress;
  result?: Scanned;
  /** The time span that was searched. */
  span?: string;
  problem?: Problem;
}

const ASK_EVERY_MS = 300;

export function spanOf({ from_seconds, to_seconds }: Partial<Recording>): string {
  return [from_seconds, to_seconds].join();
}

export const useScanning = create<Scanning>(() => ({}));

export async function scan(query: string, recording: Partial<Recording>): Promise<void> {
  useScanning.getState().stopper?.abort();
  const stopper = new AbortController();
  useScanning.setState({ query, stopper }, true);
  const body = { ...recording, kind: undefined };
  const asking = setInterval(() => {
    void request<Progress[]>("GET", "scan").then(({ value: running }) => {
      const progress = running?.findLast(({ path }) => path === recording.path);
      if (useScanning.getState().stopper === stopper) useScanning.setState({ progress });
    });
  }, ASK_EVERY_MS);
  const { value: result, problem } = await request<Scanned>("POST", "scan", body, { signal: stopper.signal });
  clearInterval(asking);
  if (useScanning.getState().stopper !== stopper) return;
  useScanning.setState(
    stopper.signal.aborted ? {} : { query, result, problem, span: spanOf(recording) },
    true,
  );
}
