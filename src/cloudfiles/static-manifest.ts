/** A static manifest in the form in which a client sends it. */
import { isUtf8 } from "node:buffer";
import type * as zod from "zod";
import { StoreError } from "../base/errors.js";
import { onFirstUse } from "../base/on-first-use.js";
import { parseRange } from "../base/ranges.js";
import { type ManifestEntry, splitPath } from "../store/large-object-segments.js";

export const MAX_MANIFEST_SEGMENTS = 1000;
/** Counts inline data too. */
const MAX_MANIFEST_ENTRIES = 10 * MAX_MANIFEST_SEGMENTS;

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

export type ObjectSegment = zod.infer<ReturnType<typeof schemas>["objectSegment"]>;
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

/** The form in which a manifest can be sent again. */
export function asSent(entry: ManifestEntry): SentSegment {
  return "data" in entry ? entry : { etag: entry.hash, path: entry.name, range: entry.range, size_bytes: entry.bytes };
}
