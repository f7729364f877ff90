import type { ComponentChildren, VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import { go } from "../../route.js";
import { useSession } from "../../session-context.js";
import { Ask } from "../../ui/dialog.js";
import { Field, type Fields } from "../../ui/fields.js";
import { Failure } from "../../ui/states.js";
import { useAction } from "../../ui/use-action.js";
import { type ChosenFile, fromDrop, fromInput } from "../../uploads/chosen-files.js";
import { uploads } from "../../uploads/queue.js";

export interface Folder {
  bucket: string;
  folder: string;
}

function enqueue({ bucket, folder }: Folder, files: ChosenFile[]): void {
  if (files.length === 0) throw new Error("There is no file in that. Choose files, or a folder that has some.");
  uploads.add(files.map(({ path, file }) => ({ bucket, key: folder + path, file })));
}

function Picker({ target, takesFolder }: { target: Folder; takesFolder: boolean }): VNode {
  const input = useRef<HTMLInputElement>(null);
  const adding = useAction();
  async function add(picker: HTMLInputElement): Promise<void> {
    const files = fromInput(picker.files);
    // Or choosing the same file again would not count as a change.
    picker.value = "";
    enqueue(target, files);
  }
  function pick(): void {
    if (!input.current) return;
    input.current.webkitdirectory = takesFolder;
    input.current.click();
  }
  return (
    <>
      <button type="button" class={takesFolder ? "" : "primary"} onClick={pick}>
        {takesFolder ? "Upload folder" : "Upload files"}
      </button>
      <input
        ref={input}
        type="file"
        multiple
        hidden
        onChange={({ currentTarget }) => adding.run(() => add(currentTarget))}
      />
      <Failure error={adding.error} />
    </>
  );
}

export function UploadButtons(target: Folder): VNode {
  const { bucket, folder } = target;
  const enter = async (fields: Fields): Promise<void> =>
    go({ page: "objects", bucket, prefix: `${folder}${fields.exact("name").replace(/\/$/, "")}/` });
  return (
    <>
      <Ask button={{ label: "New folder" }} title="New folder" submitLabel="Open" onSubmit={enter}>
        <Field label="Name" name="name" required hint="A folder exists for as long as it holds a file." />
      </Ask>
      <Picker target={target} takesFolder />
      <Picker target={target} takesFolder={false} />
    </>
  );
}

export function DropZone({ children, ...target }: Folder & { children: ComponentChildren }): VNode {
  const { mayChangeObjects } = useSession();
  const [isOver, setOver] = useState(false);
  const adding = useAction();
  const takes = (event: DragEvent): boolean => mayChangeObjects && event.dataTransfer?.types.includes("Files") === true;
  function drop(event: DragEvent): void {
    setOver(false);
    if (!takes(event) || !event.dataTransfer) return;
    const added = fromDrop(event.dataTransfer).then((files) => enqueue(target, files));
    void adding.run(() => added);
  }
  return (
    <section
      aria-label="Objects"
      class={isOver ? "drop over" : "drop"}
      onDragOver={(event) => setOver(takes(event))}
      onDragLeave={() => setOver(false)}
      onDrop={drop}
    >
      <Failure error={adding.error} />
      {children}
    </section>
  );
}
