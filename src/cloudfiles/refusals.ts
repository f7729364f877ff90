import { StoreError } from "../base/errors.js";
import type { HttpRequest } from "../http/types.js";
import { decodePath } from "../http/url.js";
import type { Address } from "../store/containers.js";
import { LIMITS } from "./metadata.js";
import { isTrue } from "./object-headers.js";

/** Swift's features that are not built. A client that asks for one must not believe that it got it. */
const UNBUILT_HEADERS =
  /^x-(?:container-(?:read|write|sync-to|sync-key|meta-quota-(?:bytes|count)|meta-web-.+)|account-(?:access-control|meta-quota-bytes)|(?:versions|history)-location|versions-enabled|symlink-target|if-delete-at)$/;
const UNBUILT_PARAMETERS = ["extract-archive", "version-id", "versions", "part-number"];

/** The one storage policy, as `/info` lists it. */
export const POLICY = "default";

/** Not 501: Swift's clients retry every 5xx, for half a minute, before they show the reason. */
const unbuilt = (what: string): StoreError => new StoreError("BadRequest", `${what} is not implemented.`);

export function refuseWhatCannotBeServed({ headers }: HttpRequest, query: Map<string, string>): void {
  let size = 0;
  for (const name in headers) {
    const value = headers[name] as string;
    size += name.length + value.length;
    if (value && UNBUILT_HEADERS.test(name)) throw unbuilt(name);
  }
  if (size > LIMITS.headerBytes)
    throw new StoreError("RequestHeaderSectionTooLarge", `Headers may have at most ${LIMITS.headerBytes} bytes.`);
  if ((headers["x-storage-policy"] || POLICY).toLowerCase() !== POLICY) throw unbuilt("Another storage policy");
  // The parser undoes only the chunking, so any other coding would be stored as if it were the object.
  const coding = headers["transfer-encoding"];
  if (coding !== undefined && coding.toLowerCase() !== "chunked")
    throw new StoreError("NotImplemented", "The only Transfer-Encoding is chunked.");
  if (query.size === 0) return;
  const parameter = isTrue(query.get("reverse")) ? "reverse" : UNBUILT_PARAMETERS.find((name) => query.has(name));
  if (parameter) throw unbuilt(parameter);
}

/** A copy stays within its account. */
export function refuseOtherAccounts({ headers }: HttpRequest, { account }: Address): void {
  for (const named of [headers["x-copy-from-account"], headers["destination-account"]]) {
    if (named !== undefined && decodePath(named) !== account) throw new StoreError("AccessDenied");
  }
}
