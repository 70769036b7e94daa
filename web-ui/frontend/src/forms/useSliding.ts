import { type InputHTMLAttributes, useRef, useState } from "react";
import { announce, type Refusal } from "../state/commands";

/** Between two values that are sent. */
const PAUSE_MS = 60;

interface Sliding {
  /** Where the slider stands until the server has followed. */
  dragged?: number;
  handlers: Pick<InputHTMLAttributes<HTMLInputElement>, "onChange" | "onPointerDown" | "onKeyDown">;
}

function newGesture(): number {
  return Math.floor(Math.random() * 2 ** 48);
}

/** Sends a slider's values as it moves, as fast as the server takes them. One drag is one gesture. */
export function useSliding(send: (value: number, gesture: number) => Refusal): Sliding {
  const [dragged, setDragged] = useState<number>();
  const own = useRef<{ gesture?: number; waiting?: [number, number]; isSending?: boolean }>({});

  async function sendAll(): Refusal {
    let problem;
    own.current.isSending = true;
    for (let next; (next = own.current.waiting);) {
      own.current.waiting = undefined;
      problem = await send(...next);
      await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
    }
    own.current.isSending = false;
    setDragged(undefined);
    return problem;
  }

  return {
    dragged,
    handlers: {
      onPointerDown: () => (own.current.gesture = newGesture()),
      onKeyDown: ({ repeat }) => repeat || (own.current.gesture = newGesture()),
      onChange: ({ target: { valueAsNumber } }) => {
        setDragged(valueAsNumber);
        own.current.waiting = [valueAsNumber, own.current.gesture ?? newGesture()];
        if (!own.current.isSending) announce(sendAll());
      },
    },
  };
}
