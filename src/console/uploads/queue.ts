import { useEffect, useState } from "preact/hooks";
import { transfer } from "./transfer.js";

/** A browser opens six connections to a host, and the page needs some too. */
const FILES_AT_ONCE = 4;
const REDRAW_MS = 150;
export const MAX_QUEUED_FILES = 100_000;

export interface Upload {
  id: number;
  bucket: string;
  key: string;
  file: File;
  state: "waiting" | "running" | "done" | "cancelled" | "failed";
  bytesSent: number;
  error?: unknown;
  stopper?: AbortController;
  /** Resolves when this upload and all earlier ones of its name have stopped running. */
  settled?: Promise<void>;
}

export const isUnfinished = ({ state }: Upload): boolean => state === "waiting" || state === "running";

const nameOf = ({ bucket, key }: Upload): string => `${bucket}/${key}`;

export const tooManyFiles = (): Error =>
  new Error(`The console takes ${MAX_QUEUED_FILES.toLocaleString()} files at a time. Use rclone for more.`);

/** Outlives the pages, so that uploads go on while the user looks elsewhere. */
class UploadQueue extends EventTarget {
  all: Upload[] = [];
  /** How often the queue has run empty. A listing reloads when it moves. */
  rounds = 0;
  private waiting: Upload[] = [];
  private running = 0;
  private lastId = 0;
  private redraw: number | undefined;

  add(files: Pick<Upload, "bucket" | "key" | "file">[]): void {
    const kept = this.all.filter((upload) => this.running > 0 || upload.state === "failed");
    if (kept.length + files.length > MAX_QUEUED_FILES) throw tooManyFiles();
    const added = files.map((file): Upload => ({ ...file, id: ++this.lastId, state: "waiting", bytesSent: 0 }));
    this.supersede(kept, added);
    this.all = kept.concat(added);
    this.enqueue(added);
  }

  retryFailed(): void {
    const failed = this.all.filter(({ state }) => state === "failed");
    for (const upload of failed) Object.assign(upload, { state: "waiting", bytesSent: 0, error: undefined });
    this.enqueue(failed);
  }

  cancel(uploads: Upload[]): void {
    for (const upload of uploads) {
      if (upload.state === "waiting") upload.state = "cancelled";
      upload.stopper?.abort();
    }
    this.announce();
  }

  async stopAll(): Promise<void> {
    this.cancel(this.all);
    await Promise.all(this.all.map(({ settled }) => settled));
  }

  clear(): void {
    this.all = this.all.filter(isUnfinished);
    this.announce();
  }

  /** An older upload of a name must never land after a newer one. */
  private supersede(earlier: Upload[], added: Upload[]): void {
    const newest = new Map(added.map((upload) => [nameOf(upload), upload]));
    for (const old of earlier) {
      const successor = newest.get(nameOf(old));
      if (!successor) continue;
      if (old.state === "failed") old.state = "cancelled";
      this.cancel([old]);
      successor.settled = old.settled ?? successor.settled;
    }
  }

  private enqueue(uploads: Upload[]): void {
    this.waiting = this.waiting.concat(uploads);
    while (this.running < FILES_AT_ONCE && this.waiting.length > 0) void this.work();
  }

  private async work(): Promise<void> {
    this.running++;
    for (let next = this.waiting.shift(); next; next = this.waiting.shift()) {
      if (next.state !== "waiting") continue;
      next.settled = this.run(next, next.settled);
      await next.settled;
    }
    if (--this.running === 0) this.rounds++;
    this.announce();
  }

  private async run(upload: Upload, turn: Upload["settled"]): Promise<void> {
    upload.stopper = new AbortController();
    const { signal } = upload.stopper;
    const onProgress = (bytesSent: number): void => {
      upload.bytesSent = bytesSent;
      this.announce();
    };
    upload.state = "running";
    this.announce();
    try {
      await turn;
      await transfer({ ...upload, signal, onProgress });
      Object.assign(upload, { state: "done", bytesSent: upload.file.size });
    } catch (error) {
      Object.assign(upload, { state: signal.aborted ? "cancelled" : "failed", error });
    }
    upload.stopper = undefined;
  }

  private announce(): void {
    this.redraw ??= window.setTimeout(() => {
      this.redraw = undefined;
      this.dispatchEvent(new Event("change"));
    }, REDRAW_MS);
  }
}

export const uploads = new UploadQueue();

addEventListener("beforeunload", (event) => {
  if (uploads.all.some(isUnfinished)) event.preventDefault();
});

/** Draws the component again when what `select` gives has changed. */
export function useUploads<Value>(select: () => Value): Value {
  const [value, setValue] = useState(select);
  useEffect(() => {
    const follow = (): void => setValue(select());
    uploads.addEventListener("change", follow);
    return () => uploads.removeEventListener("change", follow);
  }, []);
  return value;
}
