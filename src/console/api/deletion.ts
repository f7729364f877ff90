import { DeleteObjectsCommand } from "@aws-sdk/client-s3";
import { type Cursor, type Entry, type Listing, type ListQuery, listObjects, listVersions } from "./listing.js";
import { s3 } from "./s3.js";
import { failure } from "./transport.js";

const KEYS_PER_REQUEST = 1000;

export interface Deletion {
  bucket: string;
  signal: AbortSignal;
  onDeleted(count: number): void;
}

/** Stops at the first batch with a refusal. */
async function deleteBatch({ bucket, signal, onDeleted }: Deletion, entries: Omit<Entry, "kind">[]): Promise<void> {
  if (entries.length === 0) return;
  const Objects = entries.map(({ key, versionId }) => ({ Key: key, VersionId: versionId }));
  const command = new DeleteObjectsCommand({ Bucket: bucket, Delete: { Objects, Quiet: true } });
  const { Errors: refused = [] } = await s3.send(command, { abortSignal: signal });
  onDeleted(entries.length - refused.length);
  const [first] = refused;
  if (first)
    throw failure("Refused", `${refused.length} could not be deleted, such as "${first.Key}": ${first.Message}`);
}

async function deleteUnder(deletion: Deletion, prefix: string, list: (query: ListQuery) => Promise<Listing>) {
  const { bucket, signal } = deletion;
  for (let from: Cursor | undefined = {}; from; ) {
    const { entries, next }: Listing = await list({
      bucket,
      prefix,
      isDeep: true,
      limit: KEYS_PER_REQUEST,
      from,
      signal,
    });
    await deleteBatch(deletion, entries);
    // A version that is gone can mark no place, and all before it are gone too.
    from = next?.versionId ? {} : next;
  }
}

/** Names no version, so a bucket with versioning keeps them all. */
export async function deleteEntries(deletion: Deletion, entries: Entry[]): Promise<void> {
  const objects = entries.filter(({ kind }) => kind === "object").map(({ key }) => ({ key }));
  await deleteBatch(deletion, objects);
  for (const { kind, key } of entries) if (kind === "folder") await deleteUnder(deletion, key, listObjects);
}

export const deleteAllVersions = (deletion: Deletion): Promise<void> => deleteUnder(deletion, "", listVersions);
