// What one way works with, when it is tried under one rule.
import type { S3 } from "@aws-sdk/client-s3";
import { cdnOf } from "../support/cdn.js";
import { type CloudFiles, hmac, login, request, secondsFromNow, signedFields } from "../support/cloud-files.js";
import { sdk } from "../support/s3.js";

export const SECRET = "the bytes at stake";
export const LINK_KEY = "link-key";
/** Every actor may use this bucket. Copies and manifests go there. */
export const DESK = "desk";
/** Open to every key of root, and has no policy. A manifest there must not hide what lies behind it. */
export const SHELF = "shelf";
/** Tells a policy that the owner is reading what an actor left on the desk. */
export const OWNERS_AGENT = { "user-agent": "owner" };

export interface Addresses {
  s3: string;
  cloudFiles: string;
  admin: string;
}

/** The clients of one access key. Cloud Files and CDN requests go to root's account, whoever the key's is. */
export async function actorOf(addresses: Addresses, key) {
  const session = await login(addresses.cloudFiles, key);
  const signIn = await request(
    addresses.admin,
    "POST",
    "/~console/session",
    { "x-console-proof": "none" },
    JSON.stringify({ keyId: key.id, secret: key.secret }),
  );
  const { proof, session: shown } = JSON.parse(signIn.text);
  const consoleHeaders = { cookie: signIn.headers["set-cookie"][0].split(";")[0], "x-console-proof": proof };
  return {
    s3: sdk(addresses.s3, key),
    key,
    cf: (method: string, path: string, headers = {}, body = undefined) =>
      request(addresses.cloudFiles, method, `/v1/root${path}`, { "x-auth-token": session.token, ...headers }, body),
    cdn: cdnOf({ ...session, cdnUrl: `${addresses.cloudFiles}/cdn/v1/root` }),
    async page(method: string, route: string, query, body = undefined) {
      const path = `/~console/${route}?${new URLSearchParams(route === "content" ? { ...query, ticket: shown.ticket } : query)}`;
      const reply = await request(addresses.admin, method, path, consoleHeaders, body);
      return { ...reply, status: Number(reply.headers["x-console-status"] ?? reply.status) };
    },
  };
}

export interface Scene extends Awaited<ReturnType<typeof actorOf>> {
  addresses: Addresses;
  root: { s3: S3; cf: CloudFiles };
  /** The object that the rule guards, and its path in Cloud Files. No other key starts with its name. */
  object: { Bucket: string; Key: string };
  path: string;
  VersionId: string;
  /** A free name on the desk. */
  spare: { Bucket: string; Key: string };
  sparePath: string;
  cdnUrl: string;
  /** A multipart upload that the owner has left open. */
  begun?: any;
}

export function byTempUrl({ addresses }: Scene, method: string, url: string, headers = {}, body = undefined) {
  const [path, query = ""] = url.split("?");
  const expires = secondsFromNow(600);
  const signature = hmac(LINK_KEY, [method, expires, `/v1/root${path}`]);
  const target = `/v1/root${path}?temp_url_sig=${signature}&temp_url_expires=${expires}&${query}`;
  return request(addresses.cloudFiles, method, target, headers, body);
}

export async function postForm(url: string, fields, filename: string) {
  const body = new FormData();
  for (const [name, value] of Object.entries(fields)) body.append(name, String(value));
  body.append("file", new Blob(["new"]), filename);
  const reply = await fetch(url, { method: "POST", body });
  return { status: reply.status, text: await reply.text() };
}

export function byFormPost({ addresses, object }: Scene, fields = {}) {
  const path = `/v1/root/${object.Bucket}`;
  return postForm(addresses.cloudFiles + path, { ...signedFields(LINK_KEY, path), ...fields }, object.Key);
}
