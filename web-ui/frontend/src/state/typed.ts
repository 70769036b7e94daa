/** Text that is typed in the editor but not applied. The server keeps it, so that it outlives the tab. */

import { create } from "zustand";
import { request } from "../api/request";
import type { State } from "../api/types";
import { enqueue } from "./queue";
import { currentState, onOtherDocument, useServer, useSession } from "./server";
import { useView } from "./view";

const SEND_AFTER_MS = 400;
/** Browsers let a closing page send no more than this. */
const MOST_PARTING_OCTETS = 64 * 1024;

interface Unsent {
  /** Null takes the typing back. */
  text: string | null;
  /** The server may have another definition open by the time that it gets the text. */
  of: Pick<State, "document" | "name" | "origin" | "text">;
}

interface Typing {
  /** What the server does not have yet, at most once for each document. */
  unsent: Unsent[];
  /** The applied text that the typing began from. */
  base?: string;
  /** What Revert took away last. */
  reverted?: string;
}

const useTyping = create<Typing>(() => ({ unsent: [] }));
let timer: number | undefined;
const underWay = new Set<Unsent>();

function unsentFor({ document }: State, { unsent }: Typing): Unsent | undefined {
  return unsent.find(({ of }) => of.document === document);
}

function unappliedOf(state: State, typing: Typing): string | undefined {
  const unsent = unsentFor(state, typing);
  const latest = unsent ? unsent.text : state.typed;
  return latest === null || latest === state.text ? undefined : latest;
}

export function currentUnapplied(): string | undefined {
  return unappliedOf(currentState(), useTyping.getState());
}

export function useUnapplied(): string | undefined {
  return unappliedOf(useSession(), useTyping());
}

/** Whether the definition has changed since the typing began. */
export function useIsOvertaken(): boolean {
  const { text } = useSession();
  return useTyping(({ base }) => base !== undefined && base !== text);
}

/** Takes `text` as what any further typing began from. */
export function rebase(text: string): void {
  useTyping.setState({ base: text });
}

export function useReverted(): string | undefined {
  return useTyping(({ reverted }) => reverted);
}

export function keepReverted(): void {
  useTyping.setState({ reverted: currentUnapplied() });
}

export function sendTyped(): void {
  clearTimeout(timer);
  timer = undefined;
  if (!useServer.getState().isConnected) return;
  for (const sent of useTyping.getState().unsent.filter((each) => !underWay.has(each))) {
    underWay.add(sent);
    void enqueue("PUT", "typed", () => sent).then((notice) => {
      underWay.delete(sent);
      if (notice) useView.setState({ notice });
      else useTyping.setState(({ unsent }) => ({ unsent: unsent.filter((each) => each !== sent) }));
    });
  }
}

export function setTyped(typed: string): void {
  const { document, name, origin, text } = currentState();
  if (currentUnapplied() === undefined) rebase(text);
  const latest = { text: typed === text ? null : typed, of: { document, name, origin, text } };
  useTyping.setState(({ unsent, reverted }) => ({
    unsent: [...unsent.filter(({ of }) => of.document !== document), latest],
    reverted: reverted === typed ? undefined : reverted,
  }));
  timer ??= setTimeout(sendTyped, SEND_AFTER_MS);
}

function wouldBeLost(): boolean {
  const unsent = useTyping.getState().unsent.filter(({ text }) => text);
  if (unsent.length === 0) return false;
  return !useServer.getState().isConnected || new Blob([JSON.stringify(unsent)]).size > MOST_PARTING_OCTETS;
}

export function keepTyped(): void {
  onOtherDocument(() => useTyping.setState({ base: currentState().text, reverted: undefined }));
  useServer.subscribe(({ isConnected, state }, old) => {
    if (isConnected && !old.isConnected) sendTyped();
    // Typing that arrives from elsewhere began, as far as this tab knows, from the text beside it.
    if (state && state.typed !== old.state?.typed && !unsentFor(state, useTyping.getState()))
      rebase(state.text);
  });
  document.addEventListener("visibilitychange", sendTyped);
  addEventListener("beforeunload", (event) => wouldBeLost() && event.preventDefault());
  addEventListener("pagehide", () => {
    // It cannot wait in the queue, which ends with the page.
    for (const each of useTyping.getState().unsent) void request("PUT", "typed", each, { keepalive: true });
  });
}
