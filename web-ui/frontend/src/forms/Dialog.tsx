import { type ReactNode, useEffect, useRef } from "react";
import { useView } from "../state/view";

interface Props {
  title: string;
  children: ReactNode;
  className?: string;
  /** Gets the value of the button that closed it. */
  onClose?: (value: string) => void;
}

export function closeDialog(): void {
  // Closing the element, rather than removing it, gives the focus back.
  document.querySelector("dialog")?.close();
}

function forgetDialog(): void {
  useView.setState({ dialog: undefined });
}

export function Dialog({ title, children, className, onClose = forgetDialog }: Props): ReactNode {
  const dialog = useRef<HTMLDialogElement>(null);
  useEffect(() => dialog.current?.showModal(), []);
  return (
    <dialog
      ref={dialog}
      className={className}
      aria-label={title}
      onClose={(event) => onClose(event.currentTarget.returnValue)}
    >
      <h2>{title}</h2>
      {children}
    </dialog>
  );
}
