import { callerOf, withOnlyHeaders } from "../access/caller.js";
import { httpDate } from "../base/dates.js";
import { hasCode, StoreError } from "../base/errors.js";
import { type HeaderMap, type ObjectInfo, STORED_HEADERS } from "../base/model.js";
import { checkKey } from "../base/names.js";
import { parseRange } from "../base/ranges.js";
import { isRead, methodNotAllowed } from "../http/methods.js";
import { objectReply, replyOrClose } from "../http/object-reply.js";
import type { Handler, HttpRequest, HttpResponse } from "../http/types.js";
import { decodePath } from "../http/url.js";
import { findContainer } from "../store/containers.js";
import { openObject } from "../store/reading.js";
import type { Store } from "../store/store.js";
import type { DeliveryLog } from "./delivery-log.js";
import { type ContainerName, findEnabled, findPublication, type Publication } from "./publications.js";
import { rendered } from "./replies.js";
import { objectTag } from "./urls.js";

const PREFIX = /^\/(?:~|%7[Ee])cdn\//;
const ID_AND_KEY = /^([\da-f]{32})\/(.+)$/s;

type Published = Publication & ContainerName;

export const isDeliveryPath = (path: string): boolean => PREFIX.test(path);

/** The public learns nothing of why: a private container looks like a missing object. */
const notFound = (): StoreError => new StoreError("NoSuchKey", "Not found.");

const isPublicHeader = (name: string): boolean => STORED_HEADERS.includes(name) || name.startsWith("access-control-");

function deliveryHeaders({ id, ttl }: Publication, key: string, { etag, attributes }: ObjectInfo): HeaderMap {
  const now = Date.now();
  const secondsLeft = Math.floor(((attributes.deleteAt ?? Number.POSITIVE_INFINITY) - now) / 1000);
  const maxAge = Math.max(0, Math.min(ttl, secondsLeft));
  return {
    "content-type": "application/octet-stream",
    ...Object.fromEntries(Object.entries(attributes.headers).filter(([name]) => isPublicHeader(name))),
    etag,
    "cache-control": `max-age=${maxAge}, public`,
    expires: httpDate(now + maxAge * 1000),
    "surrogate-key": `${id} ${objectTag(id, key)}`,
  };
}

async function sendObject(store: Store, http: HttpRequest, published: Published, key: string): Promise<HttpResponse> {
  const { account, container } = published;
  const caller = callerOf(store.accounts.delegate(account), withOnlyHeaders(http, ["if-match", "if-none-match"]));
  const bucket = await findContainer(store, account, container);
  const read = await openObject(
    store,
    caller,
    "GetObject",
    { bucket, key },
    {
      range: parseRange(http.headers.range),
      ifRange: http.headers["if-range"],
      headOnly: http.method === "HEAD",
      mayUseSegmentsIn: async ({ name }) =>
        (await findPublication(store.driver, { account, container: name }))?.enabled === true,
    },
  );
  return replyOrClose(read, () => objectReply(http, read, deliveryHeaders(published, key, read.info)));
}

/** Serves the objects of CDN-enabled containers to anybody. */
export function createCdnDelivery(store: Store, deliveryLog: DeliveryLog): Handler {
  async function deliver(http: HttpRequest, onFound: (published: Published) => void): Promise<HttpResponse> {
    if (!isRead(http)) throw methodNotAllowed(["GET", "HEAD"]);
    const [, id, key] = ID_AND_KEY.exec(decodePath(http.path.replace(PREFIX, ""))) ?? [];
    const published = id && (await findEnabled(store.driver, id));
    if (!published || !key) throw notFound();
    onFound(published);
    checkKey(key);
    return sendObject(store, http, published, key).catch((error: unknown) => {
      // The full message names the segment, whose container may be private.
      if (hasCode(error, "SegmentConflict")) throw new StoreError("SegmentConflict");
      throw hasCode(error, "NoSuchKey", "NoSuchBucket", "AccessDenied") ? notFound() : error;
    });
  }

  return async (http) => {
    let record: ((status: number, bytesSent: number) => void) | undefined;
    const reply = deliver(http, (published) => {
      if (published.logRetention) record = deliveryLog.begin(published, http);
    });
    const response = await rendered(reply, store.log);
    response.operation = "Deliver";
    if (record) response.onFinish = (bytesSent) => record?.(response.status, bytesSent);
    return response;
  };
}
