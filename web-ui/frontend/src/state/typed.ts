/** Text that is typed in the editor but not applied. The server keeps it, so that it outlives the tab. */

import { create } from "zustand";
import { enqueue } from "../api/queue";
import { request } from "../api/request";
import type { State } from "../api/types";
import { currentState, useServer, useSession } from "./server";
import { useView } from "./view";

const SEND_AFTER_MS = 400;
/** Browsers let a closing page send no more than this. */
const MOST_PARTING_OCTETS = 64 * 1024;

interface Typing {
  /** What the server does not have yet. A null text takes the typing back. */
  unsent?: { text: string | null };
  /** The applied text that the typing began from. */
  base?: string;
}

const useTyping = create<Typing>(() => ({}));
let timer: number | undefined;
/** Sent twice, it could land behind a change that opens another definition. */
let underWay: Typing["unsent"];

function unappliedOf({ text, typed }: State, { unsent }: Typing): string | undefined {
  const latest = unsent ? unsent.text : typed;
  return latest === null || latest === text ? undefined : latest;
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

export function sendTyped(): void {
  clearTimeout(timer);
  timer = undefined;
  const { unsent } = useTyping.getState();
  if (!unsent || unsent === underWay || !useServer.getState().isConnected) return;
  underWay = unsent;
  void enqueue("PUT", "typed", () => unsent).then((notice) => {
    if (underWay === unsent) underWay = undefined;
    if (notice) useView.setState({ notice });
    else if (useTyping.getState().unsent === unsent) useTyping.setState({ unsent: undefined });
  });
}

export function setTyped(text: string | null): void {
  const applied = currentState().text;
  if (currentUnapplied() === undefined) rebase(applied);
  useTyping.setState({ unsent: { text: text === applied ? null : text } });
  timer ??= setTimeout(sendTyped, SEND_AFTER_MS);
}

function wouldBeLost(): boolean {
  const { unsent } = useTyping.getState();
  if (!unsent?.text) return false;
  return !useServer.getState().isConnected || new Blob([JSON.stringify(unsent)]).size > MOST_PARTING_OCTETS;
}

export function keepTyped(): void {
  useServer.subscribe(({ isConnected, state }, old) => {
    if (isConnected && !old.isConnected) sendTyped();
    // Typing that arrives from elsewhere began, as far as this tab knows, from the text beside it.
    const isFromElsewhere = state?.typed !== old.state?.typed && !useTyping.getState().unsent;
    if (state && isFromElsewhere) rebase(state.text);
  });
  document.addEventListener("visibilitychange", sendTyped);
  addEventListener("beforeunload", (event) => wouldBeLost() && event.preventDefault());
  addEventListener("pagehide", () => {
    const { unsent } = useTyping.getState();
    // It cannot wait in the queue, which ends with the page.
    if (unsent) void request("PUT", "typed", unsent, { keepalive: true });
  });
}
