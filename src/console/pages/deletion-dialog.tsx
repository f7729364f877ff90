import type { ComponentChildren, VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { Deletion } from "../api/deletion.js";
import { type Closable, FormDialog } from "../ui/dialog.js";
import type { Fields } from "../ui/fields.js";

interface DeletionProps extends Closable {
  bucket: string;
  title: string;
  remove(deletion: Deletion, fields: Fields): Promise<void>;
  /** Also called after a failure or a stop, since some may be gone by then. */
  onChanged(): void;
  children: ComponentChildren;
}

/** Asks first, then counts. Closing it stops the work. */
export function DeletionDialog({ bucket, title, remove, onChanged, onClose, children }: DeletionProps): VNode {
  const [count, setCount] = useState<number>();
  const [stopper] = useState(() => new AbortController());
  useEffect(() => () => stopper.abort(), []);
  const onDeleted = (more: number): void => setCount((before = 0) => before + more);
  const submit = (fields: Fields): Promise<void> =>
    remove({ bucket, signal: stopper.signal, onDeleted }, fields).finally(onChanged);
  return (
    <FormDialog title={title} submitLabel="Delete" isDangerous isStoppable onSubmit={submit} onClose={onClose}>
      {children}
      <p role="status">{count !== undefined && `Deleted ${count.toLocaleString()} so far.`}</p>
    </FormDialog>
  );
}
