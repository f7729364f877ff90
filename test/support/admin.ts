import { createHash } from "node:crypto";
import { expect } from "vitest";
import { signRequest } from "../../dist/src/base/signing.js";
import { ROOT_KEY } from "./server.js";

export const sha256 = (text = "") => createHash("sha256").update(text).digest("hex");

export function adminOf(origin: string, key = ROOT_KEY) {
  async function ask(method: string, path: string, fields = {}) {
    const body = method === "POST" || method === "PUT" ? JSON.stringify(fields) : undefined;
    const url = origin + path + (body ? "" : `?${new URLSearchParams(fields)}`);
    const reply = await fetch(url, {
      method,
      body,
      headers: signRequest({ method, url, key, payloadHash: sha256(body) }),
    });
    return { status: reply.status, ...(await reply.json()) };
  }
  async function change(method: string, path: string, fields) {
    const reply = await ask(method, path, fields);
    expect(reply.status, reply.message).toBeLessThan(300);
    return reply;
  }
  const newKey = (fields) => change("POST", "/api/keys", fields);
  async function newAccount(name: string) {
    await change("POST", "/api/accounts", { name });
    return newKey({ account: name });
  }
  return { ask, change, newKey, newAccount, setQuota: (fields) => change("PUT", "/api/quotas", fields) };
}
