import { createHmac, randomUUID } from "node:crypto";
import { afterAll, beforeAll, expect } from "vitest";
import { send } from "./raw.js";
import { ROOT_KEY, startTestServer, type TestServer } from "./server.js";

export interface Reply {
  status: number;
  headers: Record<string, string>;
  bytes: Buffer;
  text: string;
}

/** Sends the path as given. See `send` for `headers` and `body`. */
export const request = (origin: string, method: string, path: string, headers = {}, body: any = undefined) =>
  send(origin, { method, path, headers, body }) as Promise<Reply>;

export const escapePath = (name: string) => name.split("/").map(encodeURIComponent).join("/");
export const linesOf = (reply: Reply) => reply.text.split("\n").slice(0, -1);
export const secondsFromNow = (seconds: number) => Math.floor(Date.now() / 1000) + seconds;
export const hmac = (key, lines, digest = "sha1") => createHmac(digest, key).update(lines.join("\n")).digest("hex");

/** Logs in. The methods take a path below the account, such as `/container/object?query`, and send the token. */
export async function login(origin: string, key = ROOT_KEY) {
  const reply = await request(origin, "GET", "/v1.0", { "x-auth-user": key.id, "x-auth-key": key.secret });
  expect(reply.status, reply.text).toBe(204);
  const token = reply.headers["x-auth-token"];
  const storageUrl = reply.headers["x-storage-url"];
  const accountPath = new URL(storageUrl).pathname;
  const method =
    (name: string) =>
    (path = "", headers = {}, body: any = undefined) =>
      request(origin, name, accountPath + path, { "x-auth-token": token, ...headers }, body);
  const put = method("PUT");
  return {
    origin,
    token,
    storageUrl,
    cdnUrl: reply.headers["x-cdn-management-url"],
    accountPath,
    get: method("GET"),
    head: method("HEAD"),
    put,
    post: method("POST"),
    copy: method("COPY"),
    delete: method("DELETE"),
    /** Makes a container in which each object holds its own name, and returns its path. The name suits S3 too. */
    async container(keys: string[] = [], name = `test-${randomUUID().slice(0, 18)}`) {
      expect((await put(`/${escapePath(name)}`)).status).toBe(201);
      const stored = await Promise.all(keys.map((key) => put(`/${escapePath(`${name}/${key}`)}`, {}, key)));
      expect(stored.map(({ status }) => status)).toEqual(keys.map(() => 201));
      return `/${escapePath(name)}`;
    },
  };
}

export type CloudFiles = Awaited<ReturnType<typeof login>>;

/** Starts one server for the calling file, and hands over the root account's client before its first test. */
export function useCloudFiles(receive: (client: CloudFiles, running: TestServer) => unknown, settings = {}) {
  let running: TestServer | undefined;
  beforeAll(async () => {
    running = await startTestServer(settings);
    await receive(await login(running.server.addresses.cloudFiles), running);
  });
  afterAll(() => running?.close());
}

/** The hidden fields of a FormPost form for `path`, which starts at `/v1/` and is not escaped. */
export function signedFields(key: string, path: string, terms = {}, digest = "sha1") {
  const fields = { redirect: "", max_file_size: 104857600, max_file_count: 10, expires: secondsFromNow(600), ...terms };
  const signed = [path, fields.redirect, fields.max_file_size, fields.max_file_count, fields.expires];
  return { ...fields, signature: hmac(key, signed, digest) };
}
