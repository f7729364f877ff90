import { readFile } from "node:fs/promises";
import { hashHex } from "../../base/digests.js";
import { StoreError } from "../../base/errors.js";
import { isRead, methodNotAllowed } from "../../http/methods.js";
import type { HttpRequest, HttpResponse } from "../../http/types.js";

const FILES = new Map([
  ["/", { name: "index.html", type: "text/html; charset=utf-8" }],
  ["/main.js", { name: "main.js", type: "text/javascript; charset=utf-8" }],
  ["/main.css", { name: "main.css", type: "text/css; charset=utf-8" }],
  ["/icon.svg", { name: "icon.svg", type: "image/svg+xml" }],
  ["/licenses.txt", { name: "licenses.txt", type: "text/plain; charset=utf-8" }],
]);

const OWN_SOURCES = ["script", "style", "img", "media", "connect"].map((kind) => `${kind}-src 'self'`);
const POLICY = [
  "default-src 'none'",
  ...OWN_SOURCES,
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
];

const loaded = new Map<string, { body: Buffer; etag: string }>();

/** The built browser application. */
export async function pageFile(folder: URL, { method, path, headers, secure }: HttpRequest): Promise<HttpResponse> {
  const file = FILES.get(path);
  if (!file) throw new StoreError("NoSuchRoute");
  if (!isRead({ method })) throw methodNotAllowed(["GET", "HEAD"]);
  const { body, etag } = loaded.get(path) ?? (await load(path, new URL(file.name, folder)));
  // Browsers heed it only where they trust the connection, and complain elsewhere.
  const isTrusted = secure || headers["sec-fetch-site"] !== undefined;
  return {
    status: headers["if-none-match"] === etag ? 304 : 200,
    headers: {
      "content-type": file.type,
      "content-security-policy": POLICY.join("; "),
      "cache-control": "no-cache",
      etag,
      ...(isTrusted && { "cross-origin-opener-policy": "same-origin" }),
    },
    body,
  };
}

async function load(path: string, file: URL): Promise<{ body: Buffer; etag: string }> {
  const body = await readFile(file);
  const content = { body, etag: `"${hashHex("sha256", body)}"` };
  loaded.set(path, content);
  return content;
}

export const isPagePath = (path: string): boolean => FILES.has(path);
