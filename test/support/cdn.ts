import { expect } from "vitest";
import { type CloudFiles, request } from "./cloud-files.js";

/** Sends management requests for a path below the account. */
export function cdnOf({ origin, cdnUrl, token }: CloudFiles) {
  const accountPath = new URL(cdnUrl).pathname;
  return (method: string, path = "", headers = {}) =>
    request(origin, method, accountPath + path, { "x-auth-token": token, ...headers });
}

export type Cdn = ReturnType<typeof cdnOf>;

/** Enables a container, and returns its public URL. */
export async function enable(cdn: Cdn, container: string, headers = {}) {
  const reply = await cdn("PUT", container, headers);
  expect(reply.status, reply.text).toBe(201);
  return reply.headers["x-cdn-uri"];
}

/** A request with no token, whose path is sent as given. */
export function visit(url: string, headers = {}, method = "GET") {
  const { origin } = new URL(url);
  return request(origin, method, url.slice(origin.length), headers);
}
