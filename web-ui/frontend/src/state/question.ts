/** The question that stands between a click and the loss of a file or a draft. */

import { create } from "zustand";

export interface Question {
  title: string;
  text: string;
  /** What would be lost. */
  names: string[];
  /** The button that agrees. */
  action: string;
}

export const useQuestion = create<{ asked?: Question & { answer: (isAgreed: boolean) => void } }>(() => ({}));

export function ask(question: Question): Promise<boolean> {
  // A second click, made before the dialog showed, must not take over the first one's answer.
  if (useQuestion.getState().asked) return Promise.resolve(false);
  return new Promise((resolve) => {
    function answer(isAgreed: boolean): void {
      useQuestion.setState({ asked: undefined });
      resolve(isAgreed);
    }
    useQuestion.setState({ asked: { ...question, answer } });
  });
}
