import type { ReactNode } from "react";
import { Dialog } from "../forms/Dialog";
import { useQuestion } from "../state/question";

const AGREED = "agreed";

export function QuestionDialog(): ReactNode {
  const { asked } = useQuestion();
  if (!asked) return null;
  return (
    <Dialog title={asked.title} onClose={(value) => asked.answer(value === AGREED)}>
      <p>{asked.text}</p>
      <ul className="names">
        {asked.names.map((name) => (
          <li key={name}>{name}</li>
        ))}
      </ul>
      <form method="dialog" className="row">
        {/* The first button gets the focus, so a stray Enter destroys nothing. */}
        <button>Cancel</button>
        <button className="danger" value={AGREED}>
          {asked.action}
        </button>
      </form>
    </Dialog>
  );
}
