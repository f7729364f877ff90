import { createHash } from "node:crypto";

export const PLAIN = "plain";
export const VERSIONED = "versioned";
const WRITERS = 8;
const KEYS_PER_WRITER = [PLAIN, PLAIN, PLAIN, VERSIONED];

export const md5 = (bytes) => createHash("md5").update(bytes).digest("hex");

/** `label` is user metadata, different for every write. */
export interface Content {
  size: number;
  md5: string;
  label: string;
}

/** Without content it is a delete marker. The id is unknown until a reply has given it. */
export interface Version {
  id?: string;
  content?: Content;
}

export interface Slot {
  bucket: string;
  key: string;
  path: string;
  /** What was acknowledged, newest first. */
  versions: Version[];
  /** What there is instead if the unanswered request took effect. */
  inDoubt?: Version[];
}

export interface Upload {
  slot: Slot;
  id: string;
  label: string;
  parts: Buffer[];
  partInDoubt?: Buffer;
  abortInDoubt?: boolean;
}

/** A writer has its own keys and one request at a time, so each key has at most two lawful states. */
export interface Writer {
  slots: Slot[];
  upload?: Upload;
  /** The key for which an upload may have been created. */
  uploadInDoubt?: Slot;
}

export function createModel() {
  const writers: Writer[] = Array.from({ length: WRITERS }, (_, writer) => ({
    slots: KEYS_PER_WRITER.map((bucket, index) => {
      const key = `writer-${writer}/key-${index}`;
      return { bucket, key, path: `/${bucket}/${key}`, versions: [] };
    }),
  }));
  const tally = { acknowledged: 0, inDoubt: 0, objectsInDoubt: 0, ofThoseApplied: 0, objectsRead: 0 };
  return { writers, slots: writers.flatMap((writer) => writer.slots), tally };
}

export type Model = ReturnType<typeof createModel>;

/** The versions after a write, or with no content after a delete. */
export function versionsAfter(slot: Slot, content?: Content): Version[] {
  if (slot.bucket === VERSIONED) return [{ content }, ...slot.versions];
  return content ? [{ content }] : [];
}
