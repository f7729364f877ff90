import { chunksOf } from "../../base/bytes.js";
import { StoreError } from "../../base/errors.js";
import { MAX_KEY_BYTES } from "../../base/names.js";
import type { HttpRequest, HttpResponse } from "../../http/types.js";
import { decodePath } from "../../http/url.js";
import { MAX_CONTAINER_NAME_BYTES } from "../../store/containers.js";
import { splitPath } from "../../store/large-object-segments.js";
import type { Call } from "../call.js";
import { Deletion } from "../deletion.js";

export const MAX_BULK_DELETES = 10_000;
/** The longest path with every byte escaped, its slashes and a carriage return. */
export const MAX_LINE_BYTES = 3 * (MAX_CONTAINER_NAME_BYTES + MAX_KEY_BYTES + 3);

/** One escaped path a line. The whole list is read first, so that a bad one deletes nothing. */
async function readPaths({ body }: HttpRequest): Promise<string[]> {
  const lines: string[] = [];
  let rest = "";
  for await (const chunk of chunksOf(body)) {
    const fresh = (rest + chunk.toString("latin1")).split("\n");
    if (fresh.some((line) => line.length > MAX_LINE_BYTES)) {
      throw new StoreError("BadRequest", "A line is longer than any path can be.");
    }
    rest = fresh.pop() ?? "";
    if (lines.length + fresh.length + (rest === "" ? 0 : 1) > MAX_BULK_DELETES) {
      throw new StoreError("EntityTooLarge", `A bulk delete may have at most ${MAX_BULK_DELETES} lines.`);
    }
    lines.push(...fresh);
  }
  // `trim` would also take the byte A0 off the end of a UTF-8 character.
  return [...lines, rest].flatMap((line) => /[^ \t\r](?:.*[^ \t\r])?/s.exec(line) ?? []).map(decodePath);
}

export async function bulkDelete(call: Call): Promise<HttpResponse> {
  if (!/^text\/plain\b/i.test(call.http.headers["content-type"] || "text/plain")) {
    throw new StoreError("NotAcceptable", "A bulk delete takes text/plain, with one path on each line.");
  }
  const deletion = new Deletion(call);
  const paths = await readPaths(call.http);
  if (paths.length === 0) throw new StoreError("BadRequest", "The bulk delete names nothing to delete.");
  // Objects go first, so that one request can empty a container and delete it.
  await deletion.deleteAll(paths.filter((path) => splitPath(path).key !== ""));
  await deletion.deleteAll(paths.filter((path) => splitPath(path).key === ""));
  return deletion.response();
}
