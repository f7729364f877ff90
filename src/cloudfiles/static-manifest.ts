/** Checks a static manifest as a client sends it, and turns it into the one that is stored. */
import { isUtf8 } from "node:buffer";
import type * as zod from "zod";
import { mapBounded } from "../base/concurrency.js";
import { unquote } from "../base/conditions.js";
import { StoreError } from "../base/errors.js";
import type { ObjectInfo } from "../base/model.js";
import { checkKey } from "../base/names.js";
import { onFirstUse } from "../base/on-first-use.js";
import { parseRange, rangeLength, resolveRange } from "../base/ranges.js";
import { fromByteString } from "../http/url.js";
import { checkContainerName, findContainer } from "../store/containers.js";
import { type ManifestEntry, type ObjectEntry, splitPath } from "../store/large-object-segments.js";
import { openObject } from "../store/reading.js";
import { type Failure, statusLine } from "./bulk-report.js";
import type { ObjectCall } from "./call.js";

export const MAX_MANIFEST_SEGMENTS = 1000;
/** Counts inline data too. */
const MAX_MANIFEST_ENTRIES = 10 * MAX_MANIFEST_SEGMENTS;
const PARALLEL_LOOKUPS = 16;

const schemas = onFirstUse("zod", ({ z }: typeof zod) => ({
  objectSegment: z.strictObject({
    path: z.string().refine((path) => splitPath(path).key !== "", "must have the form /container/object"),
    etag: z.string().nullish(),
    size_bytes: z.union([z.number().int().min(0), z.string().regex(/^\d+$/).transform(Number)]).nullish(),
    range: z
      .string()
      .refine((range) => range === "" || parseRange(`bytes=${range}`) !== undefined, "must be one range of bytes")
      .nullish(),
  }),
  dataSegment: z.strictObject({ data: z.base64().min(1) }),
}));

type ObjectSegment = zod.infer<ReturnType<typeof schemas>["objectSegment"]>;
export type SentSegment = ObjectSegment | zod.infer<ReturnType<typeof schemas>["dataSegment"]>;

/** Ten for each entry, which needs five. */
const MAX_JSON_VALUES = 10 * MAX_MANIFEST_ENTRIES;
const [QUOTE, BACKSLASH, COMMA, BRACKET, BRACE] = Buffer.from('"\\,[{');

/** Parsed, megabytes of tiny values would take hundreds of megabytes. */
function hasTooManyValues(json: Buffer): boolean {
  let values = 0;
  let inString = false;
  for (let at = 0; at < json.length && values <= MAX_JSON_VALUES; at++) {
    const byte = json[at];
    if (byte === QUOTE) inString = !inString;
    else if (inString && byte === BACKSLASH) at++;
    else if (!inString && (byte === COMMA || byte === BRACKET || byte === BRACE)) values++;
  }
  return values > MAX_JSON_VALUES;
}

function parseList(body: Buffer): unknown[] {
  if (hasTooManyValues(body))
    throw new StoreError("EntityTooLarge", `A manifest may have at most ${MAX_JSON_VALUES} JSON values.`);
  let list: unknown;
  try {
    list = JSON.parse(isUtf8(body) ? body.toString() : "");
  } catch {
    throw new StoreError("BadRequest", "The manifest must be valid JSON in UTF-8.");
  }
  if (!Array.isArray(list)) throw new StoreError("BadRequest", "The manifest must be a list.");
  if (list.length <= MAX_MANIFEST_ENTRIES) return list;
  throw new StoreError("EntityTooLarge", `A manifest may have at most ${MAX_MANIFEST_ENTRIES} entries.`);
}

export function parseManifest(body: Buffer): SentSegment[] {
  const segments = parseList(body).map((item, index) => {
    const isData = typeof item === "object" && item !== null && "data" in item;
    const { data, error } = (isData ? schemas().dataSegment : schemas().objectSegment).safeParse(item);
    if (data) return data;
    const problems = error.issues.map(({ path, message }) => [...path, message].join(": "));
    throw new StoreError("BadRequest", `Index ${index}: ${problems.join("; ")}`);
  });
  const objects = segments.filter((segment) => "path" in segment).length;
  if (objects === 0) throw new StoreError("BadRequest", "The manifest must name at least one object.");
  if (objects <= MAX_MANIFEST_SEGMENTS) return segments;
  throw new StoreError("EntityTooLarge", `A manifest may name at most ${MAX_MANIFEST_SEGMENTS} objects.`);
}

/** The object, or why the client cannot have it. */
async function lookUp({ store, caller, bucket: own, object }: ObjectCall, path: string): Promise<ObjectInfo | string> {
  const { container, key } = splitPath(path);
  if (container === own.name && key === object.key) return "A manifest must not include itself as a segment";
  try {
    checkContainerName(container);
    checkKey(key);
    const bucket = await findContainer(store, own.account, container);
    return (await openObject(store, caller, "GetObject", { bucket, key }, { headOnly: true })).info;
  } catch (error) {
    if (error instanceof StoreError && error.status < 500) return statusLine(error.status);
    throw error;
  }
}

/** The entry to store, or how the object differs from what the client said of it. */
function entryOf(sent: ObjectSegment, info: ObjectInfo, isLast: boolean): ObjectEntry | string {
  if ((sent.size_bytes ?? info.size) !== info.size) return "Size Mismatch";
  if (unquote(sent.etag ?? info.etag) !== info.etag) return "Etag Mismatch";
  if (info.size === 0 && !isLast) return "Too small; each segment must be at least 1 byte.";
  const wanted = parseRange(`bytes=${sent.range ?? ""}`);
  const range = wanted && resolveRange(wanted, info.size);
  if (range === "unsatisfiable") return "Unsatisfiable Range";
  const { container, key } = splitPath(sent.path);
  return {
    name: `/${container}/${key}`,
    bytes: info.size,
    hash: info.etag,
    content_type: fromByteString(info.attributes.headers["content-type"] ?? "application/octet-stream"),
    last_modified: new Date(info.modified).toISOString().replace("Z", "000"),
    range: range && rangeLength(range) < info.size ? `${range.start}-${range.end}` : undefined,
    sub_slo: info.attributes.manifest?.kind === "static" || undefined,
  };
}

export async function checkSegments(
  call: ObjectCall,
  segments: SentSegment[],
): Promise<{ entries: ManifestEntry[]; failures: Failure[] }> {
  const failures: Failure[] = [];
  const entries = await mapBounded(segments, PARALLEL_LOOKUPS, async (sent): Promise<ManifestEntry[]> => {
    if ("data" in sent) return [sent];
    const found = await lookUp(call, sent.path);
    const entry = typeof found === "string" ? found : entryOf(sent, found, sent === segments.at(-1));
    if (typeof entry !== "string") return [entry];
    // The report escapes the path, which half a surrogate pair cannot be.
    failures.push([Buffer.from(sent.path).toString(), entry]);
    return [];
  });
  return { entries: entries.flat(), failures };
}

/** The form in which a manifest can be sent again. */
export function asSent(entry: ManifestEntry): SentSegment {
  return "data" in entry ? entry : { etag: entry.hash, path: entry.name, range: entry.range, size_bytes: entry.bytes };
}
