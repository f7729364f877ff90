import { createHash } from "node:crypto";
import { messageOf } from "../../base/errors.js";
import { canonicalQuery, signRequest } from "../../base/signing.js";
import { type Flags, loadConfig } from "../../config/sources.js";
import { ADMIN_URL_VARIABLE, ownVariables } from "../../config/variables.js";
import { addressOf } from "../../server/address.js";
import { readRootKey } from "../../server/root-key.js";
import { UsageError } from "../command.js";

const TIMEOUT_MS = 120_000;

export interface AdminRequest {
  method: "GET" | "POST" | "PUT" | "DELETE";
  path: string;
  fields?: Record<string, unknown>;
}

/** Finds the server and its root key the way `serve` does. */
async function findServer(flags: Flags): Promise<{ origin: string; key: { id: string; secret: string } }> {
  const config = await loadConfig(flags, process.env);
  const { port } = config.admin;
  const given = flags.url ?? ownVariables(process.env).get(ADMIN_URL_VARIABLE);
  if (given !== undefined && !(/^https?:\/\/[^/@?#]+\/?$/.test(given) && URL.canParse(given)))
    throw new UsageError("The admin address must look like http://127.0.0.1:9983");
  if (given === undefined && (port === "off" || port === 0))
    throw new Error("The configuration gives the admin listener no fixed port: pass --url");
  const { keyID: id, secretID: secret } = config;
  const key = id !== undefined && secret !== undefined ? { id, secret } : await readRootKey(config.data);
  if (!key)
    throw new Error(
      `No root key in ${config.data}: pass --data or --config, or set CISTERN_ACCESS_KEY and CISTERN_SECRET_KEY`,
    );
  return { origin: new URL(given ?? addressOf(config, Number(port))).origin, key };
}

export async function askServer(flags: Flags, { method, path, fields = {} }: AdminRequest): Promise<unknown> {
  const { origin, key } = await findServer(flags);
  const body = method === "POST" || method === "PUT" ? JSON.stringify(fields) : undefined;
  const texts = Object.entries(fields).filter((field): field is [string, string] => typeof field[1] === "string");
  const url = `${origin}${path}${body === undefined && texts.length > 0 ? `?${canonicalQuery(texts)}` : ""}`;
  const payloadHash = createHash("sha256")
    .update(body ?? "")
    .digest("hex");
  const headers = signRequest({ method, url, key, payloadHash });
  const reply = await fetch(url, {
    method,
    headers,
    body,
    redirect: "manual",
    signal: AbortSignal.timeout(TIMEOUT_MS),
  }).catch((error: Error) => {
    const reason = messageOf(error.cause ?? error);
    const hint = /certificate/.test(reason) ? ". NODE_EXTRA_CA_CERTS can name a certificate to trust." : "";
    throw new Error(`Cannot reach the admin API at ${origin}: ${reason}${hint}`);
  });
  const document = (await reply.json().catch(() => undefined)) as { message?: string } | undefined;
  if (!document) throw new Error(`${origin} answered ${reply.status} and no JSON. Is it the admin port?`);
  if (!reply.ok) throw new Error(document.message ?? `${origin} answered ${reply.status}`);
  return document;
}
