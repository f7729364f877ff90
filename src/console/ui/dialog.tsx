import type { ComponentChildren, VNode } from "preact";
import { useId, useLayoutEffect, useRef, useState } from "preact/hooks";
import { type Fields, onSubmitted } from "./fields.js";
import { focusContent } from "./focus.js";
import { Failure } from "./states.js";
import { useAction } from "./use-action.js";

export interface Closable {
  onClose(): void;
}

/** The browser's own modal dialog, which holds the focus, gives it back, and closes on Escape. */
export function Dialog({ title, onClose, children }: Closable & { title: string; children: ComponentChildren }): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const id = useId();
  // Whether it closes is for `onClose` to say.
  function dismiss(event: Event): void {
    event.preventDefault();
    onClose();
  }
  useLayoutEffect(() => {
    const element = dialog.current;
    element?.showModal();
    return () => element?.close();
  }, []);
  return (
    <dialog ref={dialog} aria-labelledby={id} onCancel={dismiss}>
      <h2 id={id}>{title}</h2>
      {children}
    </dialog>
  );
}

interface FormDialogProps extends Closable {
  title: string;
  submitLabel: string;
  isDangerous?: boolean;
  /** Whether closing it ends the work. Otherwise it stays open for as long as that runs. */
  isStoppable?: boolean;
  onSubmit(fields: Fields): Promise<unknown>;
  children: ComponentChildren;
}

/** Closes when its work is done, and stays open with the reason if that fails. */
export function FormDialog({
  title,
  submitLabel,
  isDangerous,
  isStoppable,
  onSubmit,
  onClose,
  children,
}: FormDialogProps): VNode {
  const action = useAction();
  const isHeld = action.state === "busy" && !isStoppable;
  const cancel = (): void => {
    if (!isHeld) onClose();
  };
  async function submit(fields: Fields): Promise<void> {
    await onSubmit(fields);
    onClose();
    // The button that opened it goes with what was removed, and would take the focus along.
    if (isDangerous) setTimeout(focusContent);
  }
  return (
    <Dialog title={title} onClose={cancel}>
      <form onSubmit={onSubmitted((fields) => action.run(() => submit(fields)))}>
        {children}
        <Failure error={action.error} />
        <div class="bar end">
          <button type="button" aria-disabled={isHeld} onClick={cancel}>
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
