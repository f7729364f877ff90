import { StoreError } from "../base/errors.js";
import { checkKey } from "../base/names.js";
import { decodePath } from "../http/url.js";
import { type Address, checkContainerName } from "../store/containers.js";

const BAD_TEXT = "Invalid UTF8 or contains NULL";

function decode(raw: string): string {
  try {
    return decodePath(raw);
  } catch {
    throw new StoreError("InvalidURI", BAD_TEXT);
  }
}

function checkNames({ container, key }: Omit<Address, "account">): void {
  if (`${container}${key}`.includes("\0")) throw new StoreError("InvalidURI", BAD_TEXT);
  if (container || key) checkContainerName(container);
  if (key) checkKey(key);
}

export function parseAddress(path: string): Address {
  const [, account, container = "", key = ""] =
    /^\/v1(?:\.0)?\/([^/]+)(?:\/([^/]*)(?:\/(.*))?)?$/s.exec(decode(path)) ?? [];
  if (account === undefined) {
    throw /^\/v1\/?$/.test(path)
      ? new StoreError("InvalidURI", "Bad URL")
      : new StoreError("NoSuchKey", "Nothing is served at this path.");
  }
  checkNames({ container, key });
  return { account, container, key };
}

/** Reads `/container/object` from a header. */
export function parseObjectPath(name: string, value: string | undefined): Omit<Address, "account"> {
  const [, container, key] = /^\/?([^/]+)\/(.+)$/s.exec(decode(value ?? "")) ?? [];
  if (container === undefined || key === undefined) {
    throw new StoreError("PreconditionFailed", `${name} header must be of the form <container name>/<object name>`);
  }
  checkNames({ container, key });
  return { container, key };
}
