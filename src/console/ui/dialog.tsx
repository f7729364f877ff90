import type { ComponentChildren, VNode } from "preact";
import { useId, useLayoutEffect, useRef, useState } from "preact/hooks";
import { type Fields, onSubmitted } from "./fields.js";
import { Failure } from "./states.js";
import { useAction } from "./use-action.js";

export interface Closable {
  onClose(): void;
}

/** The browser's own modal dialog, which holds the focus, gives it back, and closes on Escape. */
export function Dialog({ title, onClose, children }: Closable & { title: string; children: ComponentChildren }): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const id = useId();
  useLayoutEffect(() => {
    const element = dialog.current;
    element?.showModal();
    return () => element?.close();
  }, []);
  return (
    <dialog ref={dialog} aria-labelledby={id} onCancel={onClose}>
      <h2 id={id}>{title}</h2>
      {children}
    </dialog>
  );
}

export interface FormDialogProps extends Closable {
  title: string;
  submitLabel: string;
  isDangerous?: boolean;
  onSubmit(fields: Fields): Promise<unknown>;
  children: ComponentChildren;
}

/** Closes when its work is done, and stays open with the reason if that fails. */
export function FormDialog({ title, submitLabel, isDangerous, onSubmit, onClose, children }: FormDialogProps): VNode {
  const action = useAction();
  return (
    <Dialog title={title} onClose={onClose}>
      <form onSubmit={onSubmitted((fields) => action.run(() => onSubmit(fields).then(onClose)))}>
        {children}
        <Failure error={action.error} />
        <div class="bar end">
          <button type="button" onClick={onClose}>
            Cancel
          </button>
          <button type="submit" class={isDangerous ? "danger" : "primary"} aria-busy={action.state === "busy"}>
            {submitLabel}
          </button>
        </div>
      </form>
    </Dialog>
  );
}

interface OpenerProps {
  label: string;
  /** For a screen reader, where many buttons have one label. */
  fullLabel?: string;
  class?: string;
  disabled?: boolean;
  children(close: () => void): ComponentChildren;
}

/** A button, and the dialog that it opens. */
export function Opener({ label, fullLabel, children, ...button }: OpenerProps): VNode {
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <button type="button" aria-haspopup="dialog" aria-label={fullLabel} {...button} onClick={() => setOpen(true)}>
        {label}
      </button>
      {isOpen && children(() => setOpen(false))}
    </>
  );
}

/** A button that opens a form. */
export function Ask({
  button,
  ...dialog
}: Omit<FormDialogProps, "onClose"> & { button: Omit<OpenerProps, "children"> }): VNode {
  return <Opener {...button}>{(close) => <FormDialog {...dialog} onClose={close} />}</Opener>;
}
