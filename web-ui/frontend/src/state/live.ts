/** The WebSocket: it fills the store, and comes back by itself. */

import type { News } from "../api/types";
import { loadCatalogue } from "./catalogue";
import { takeNews, useServer } from "./server";

export const MOST_PROBES = 8;
const RETRY_MS = 1000;
const GATHER_MS = 25;
/** The server speaks five times a second, so this much silence is a dead connection. */
const SILENCE_MS = 20_000;

let socket: WebSocket | undefined;
const watchers: string[] = [];

function askForProbes(): void {
  if (socket?.readyState !== WebSocket.OPEN) return;
  // A hidden tab is not looking.
  const probes = document.hidden ? [] : [...new Set(watchers)].slice(0, MOST_PROBES);
  socket.send(JSON.stringify({ probes }));
}

/** Keeps a probe on a block until the returned function is called. */
export function watch(block: string): () => void {
  watchers.push(block);
  queueMicrotask(askForProbes);
  return () => {
    watchers.splice(watchers.indexOf(block), 1);
    queueMicrotask(askForProbes);
  };
}

function connect(): void {
  const own = new WebSocket(`${location.origin.replace(/^http/, "ws")}/api/live`);
  let silence = setTimeout(retry, SILENCE_MS);
  const unread: News[] = [];
  let reading: number | undefined;
  function retry(): void {
    clearTimeout(reading);
    clearTimeout(silence);
    own.onopen = own.onmessage = own.onclose = null;
    own.close();
    useServer.setState({ isConnected: false });
    setTimeout(connect, RETRY_MS);
  }
  socket = own;
  own.onclose = retry;
  own.onopen = () => {
    // It may be a new server, whose numbers all start again.
    const { state } = useServer.getState();
    useServer.setState({ ...useServer.getInitialState(), state, isConnected: true });
    void loadCatalogue();
    askForProbes();
  };
  own.onmessage = ({ data }: MessageEvent<string>) => {
    clearTimeout(silence);
    silence = setTimeout(retry, SILENCE_MS);
    // What the server sends in one breath is drawn at once, so that probes side by side show one frame.
    if (unread.push(JSON.parse(data) as News) === 1)
      reading = setTimeout(() => unread.splice(0).forEach(takeNews), GATHER_MS);
  };
}

export function stayConnected(): void {
  document.addEventListener("visibilitychange", askForProbes);
  connect();
}
