import { MAX_QUEUED_FILES, tooManyFiles } from "./queue.js";

export interface ChosenFile {
  /** With the folders below the one that it is put into. */
  path: string;
  file: File;
}

export const fromInput = (files: FileList | null): ChosenFile[] =>
  [...(files ?? [])].map((file) => ({ path: file.webkitRelativePath || file.name, file }));

async function collect(entry: FileSystemEntry, folder: string, found: ChosenFile[]): Promise<void> {
  const path = folder + entry.name;
  if (entry.isFile) {
    const file = await new Promise<File>((resolve, reject) => (entry as FileSystemFileEntry).file(resolve, reject));
    if (found.push({ path, file }) > MAX_QUEUED_FILES) throw tooManyFiles();
    return;
  }
  const reader = (entry as FileSystemDirectoryEntry).createReader();
  // One call gives only some of a folder's entries.
  for (;;) {
    const some = await new Promise<FileSystemEntry[]>((resolve, reject) => reader.readEntries(resolve, reject));
    if (some.length === 0) return;
    for (const child of some) await collect(child, `${path}/`, found);
  }
}

/** Must be called while the drop event is handled: its items are gone afterwards. */
export async function fromDrop({ items }: DataTransfer): Promise<ChosenFile[]> {
  const dropped = [...items].map((item) => ({ entry: item.webkitGetAsEntry(), file: item.getAsFile() }));
  const found: ChosenFile[] = [];
  for (const { entry, file } of dropped) {
    if (entry) await collect(entry, "", found);
    else if (file) found.push({ path: file.name, file });
  }
  return found;
}
