import type { Amounts } from "../../admin/console/protocol.js";
import { sendForJson } from "./transport.js";

export interface Account {
  name: string;
  displayName: string;
  email?: string;
  configured: boolean;
}

export interface Key {
  id: string;
  account: string;
  readOnly: boolean;
  buckets?: string[];
  configured: boolean;
}

export interface QuotaScope {
  account: string;
  bucket?: string;
}

export interface Quota extends QuotaScope, Partial<Amounts> {
  used: Amounts;
}

type Collection = "accounts" | "keys" | "quotas";

export async function listAll<Entry>(collection: Collection): Promise<Entry[]> {
  const reply = await sendForJson<Record<Collection, Entry[]>>("admin", { query: { path: `/api/${collection}` } });
  return reply[collection];
}

export function addTo<Reply>(collection: Collection, fields: object): Promise<Reply> {
  const method = collection === "quotas" ? "PUT" : "POST";
  return sendForJson("admin", { method, query: { path: `/api/${collection}` }, body: JSON.stringify(fields) });
}

export function removeFrom(collection: Collection, fields: object): Promise<unknown> {
  const query = new URLSearchParams(Object.entries(fields)).toString();
  return sendForJson("admin", { method: "DELETE", query: { path: `/api/${collection}`, query } });
}
