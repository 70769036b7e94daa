/** The graph without the blocks that the present settings never use. */

import { useEffect } from "react";
import { create } from "zustand";
import { request } from "../api/request";
import type { ActiveGraph, Problem, State } from "../api/types";
import { useSession } from "../state/server";
import { useView } from "../state/view";

interface Answer {
  /** The state that it was asked for. */
  asked?: State;
  found?: ActiveGraph;
  problem?: Problem;
}

const useAnswer = create<Answer>(() => ({}));

/** A slider gives a new state many times a second, and each answer takes trial frames. */
const SETTLING_MS = 150;

/** Keeps the answer current while the switch is on. */
export function useActiveUpdates(): void {
  const state = useSession();
  const isOn = useView((view) => view.onlyActive);
  useEffect(() => {
    if (!isOn || state.problem) return;
    let isWanted = true;
    const ask = async (): Promise<void> => {
      const { value, problem } = await request<ActiveGraph>("GET", "active");
      if (isWanted) useAnswer.setState({ asked: state, found: value, problem });
    };
    const timer = setTimeout(() => void ask(), SETTLING_MS);
    return () => {
      isWanted = false;
      clearTimeout(timer);
    };
  }, [isOn, state]);
}

/** Empty while the switch is off, or the text cannot run. An earlier answer stays until the next one has come. */
export function useActive(): Answer & { isCurrent: boolean } {
  const state = useSession();
  const isOn = useView((view) => view.onlyActive);
  const answer = useAnswer();
  const applies = isOn && !state.problem && answer.asked?.document === state.document;
  return applies ? { ...answer, isCurrent: answer.asked === state } : { isCurrent: false };
}

export function withBlocksOf(found: ActiveGraph | undefined, state: State): State {
  return found ? { ...state, graph: { ...state.graph, blocks: found.blocks } } : state;
}
