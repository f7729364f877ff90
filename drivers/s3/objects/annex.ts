import { randomUUID } from "node:crypto";
import { hashHex } from "../../../src/base/digests.js";
import { type Checksum, type HeaderMap, type ObjectAttributes, STORED_HEADERS } from "../../../src/base/model.js";
import type { SystemBucket } from "../records/system-bucket.js";
import { lockOf, type NativeControls, toControlHeaders } from "./control-headers.js";

const METADATA_PREFIX = "x-amz-meta-";
const ANNEX_NAME = "cistern";
const ANNEX_HEADER = METADATA_PREFIX + ANNEX_NAME;
/** MinIO counts each name's prefix, so we do. */
const MAX_NATIVE_METADATA_BYTES = 2048;
/** Servers and proxies limit the number of headers too. */
const MAX_NATIVE_ENTRIES = 64;
/** AWS and MinIO take 8 KB of headers in all. */
const MAX_NATIVE_HEADER_BYTES = 1024;
/** What the annex takes of the metadata when it is only a pointer to a record. */
const POINTER_BYTES = ANNEX_HEADER.length + 65;

/** What we keep about an object that the backend cannot, or not faithfully. It rides in one entry of the metadata. */
interface Annex extends Partial<Omit<ObjectAttributes, keyof NativeControls>>, Notes {}

/** The annex's fields that are no attributes. */
interface Notes {
  checksum?: Checksum;
  /** What was known only after the last byte stands in a record of details. */
  hasDetails?: boolean;
  /** Tells this write from all others, so that it can be found again and a later ACL tied to it. */
  writeId?: string;
  /** The ETag to show where the backend's is no MD5, if the object still has that size. "later": in the details. */
  shown?: { etag: string; size: number } | "later";
  /** It only takes the place of an object that could not be deleted. */
  isStandIn?: boolean;
}

const isPlain = (value: string): boolean => /^[!-~]+(?: [!-~]+)*$/.test(value);

function nativeMetadata(metadata: HeaderMap): { entries: [string, string][]; size: number; faithful: boolean } {
  const entries: [string, string][] = [];
  let size = 0;
  let faithful = true;
  for (const [name, value] of Object.entries(metadata)) {
    const bytes = METADATA_PREFIX.length + name.length + value.length;
    const fits = size + bytes + POINTER_BYTES <= MAX_NATIVE_METADATA_BYTES && entries.length < MAX_NATIVE_ENTRIES;
    const travels = fits && name !== ANNEX_NAME && /^[\w.-]+$/.test(name) && isPlain(value);
    // Ceph turns `_` in a name into `-`.
    faithful &&= travels && !name.includes("_");
    if (!travels) continue;
    entries.push([METADATA_PREFIX + name, value]);
    size += bytes;
  }
  return { entries, size, faithful };
}

/** The headers that store `attributes`: natively as far as that goes, so that other tools see them. */
export async function toBackendHeaders(
  system: SystemBucket,
  attributes: ObjectAttributes,
  late: Notes,
): Promise<HeaderMap> {
  const { headers: stored, metadata, tags, retention, legalHold, ...rest } = attributes;
  const native = Object.entries(stored).filter(
    ([name, value]) => STORED_HEADERS.includes(name) && isPlain(value) && value.length <= MAX_NATIVE_HEADER_BYTES,
  );
  const { entries, size, faithful } = nativeMetadata(metadata);
  const headers: HeaderMap = Object.fromEntries([...native, ...entries]);
  Object.assign(headers, toControlHeaders({ tags, retention, legalHold }));
  const annex: Annex = {
    ...rest,
    ...late,
    writeId: late.writeId ?? (rest.grants && randomUUID()),
    headers: native.length < Object.keys(stored).length ? stored : undefined,
    metadata: faithful ? undefined : metadata,
  };
  const json = JSON.stringify(annex);
  if (json === "{}") return headers;
  let value = Buffer.from(json).toString("base64url");
  if (size + ANNEX_HEADER.length + value.length > MAX_NATIVE_METADATA_BYTES) {
    value = `@${hashHex("sha256", json)}`;
    await system.put(`annexes/${value}`, annex);
  }
  return { ...headers, [ANNEX_HEADER]: value };
}

/** Another tool may have used the name for something else, which then stays plain metadata. */
async function readAnnex(system: SystemBucket, value: string): Promise<Annex | undefined> {
  if (/^@[0-9a-f]{64}$/.test(value)) return system.get(`annexes/${value}`);
  try {
    return value.startsWith("eyJ") ? JSON.parse(Buffer.from(value, "base64url").toString()) : undefined;
  } catch {
    return undefined;
  }
}

/** The class that another tool, or a rule on the backend, has given an object. */
export const nativeClass = (name: string | undefined): { storageClass?: string } =>
  name && name !== "STANDARD" ? { storageClass: name } : {};

export async function fromBackendHeaders(
  system: SystemBucket,
  reply: HeaderMap,
): Promise<{ attributes: ObjectAttributes } & Notes & Pick<Annex, "grants">> {
  const value = reply[ANNEX_HEADER];
  const annex = value === undefined ? undefined : await readAnnex(system, value);
  const headers: HeaderMap = {};
  const metadata: [string, string][] = [];
  for (const [name, text] of Object.entries(reply)) {
    if (STORED_HEADERS.includes(name)) headers[name] = text;
    else if (name.startsWith(METADATA_PREFIX) && !(annex && name === ANNEX_HEADER))
      metadata.push([name.slice(METADATA_PREFIX.length), text]);
  }
  // The grants stay apart, since a later ACL may have replaced them.
  const { checksum, hasDetails, writeId, shown, isStandIn, grants, ...rest } = annex ?? {};
  return {
    attributes: {
      headers,
      metadata: Object.fromEntries(metadata),
      ...nativeClass(reply["x-amz-storage-class"]),
      ...rest,
      ...lockOf(reply),
    },
    checksum,
    hasDetails,
    writeId,
    shown,
    isStandIn,
    grants,
  };
}
