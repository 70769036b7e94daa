import { type ReactNode, useEffect, useRef } from "react";
import { useView } from "../state/view";

export function closeDialog(): void {
  // Closing the element, rather than removing it, gives the focus back.
  document.querySelector("dialog")?.close();
}

export function Dialog({ title, children }: { title: string; children: ReactNode }): ReactNode {
  const dialog = useRef<HTMLDialogElement>(null);
  useEffect(() => dialog.current?.showModal(), []);
  return (
    <dialog ref={dialog} aria-label={title} onClose={() => useView.setState({ dialog: undefined })}>
      <h2>{title}</h2>
      {children}
    </dialog>
  );
}
