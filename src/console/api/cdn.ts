import { type Incoming, requireSuccess, send } from "./transport.js";

export interface Publication {
  enabled: boolean;
  ttl: number;
  keepsLogs: boolean;
  url?: string;
}

export interface Container {
  account: string;
  bucket: string;
}

const NEVER_PUBLISHED: Publication = { enabled: false, ttl: 259_200, keepsLogs: false };

function manage({ account, bucket }: Container, method: string, headers?: Record<string, string>): Promise<Incoming> {
  return send("cdn", { method, headers, query: { path: `/cdn/v1/${encodeURIComponent(account)}/${bucket}` } });
}

export async function getPublication(container: Container): Promise<Publication> {
  const incoming = await manage(container, "HEAD");
  if (incoming.status === 404) return NEVER_PUBLISHED;
  await requireSuccess(incoming);
  const { "x-cdn-enabled": enabled, "x-ttl": ttl, "x-log-retention": logs, "x-cdn-uri": url } = incoming.headers;
  return { enabled: enabled === "True", ttl: Number(ttl), keepsLogs: logs === "True", url };
}

export async function setPublication(container: Container, { enabled, ttl, keepsLogs }: Publication): Promise<void> {
  const headers = { "x-cdn-enabled": String(enabled), "x-ttl": String(ttl), "x-log-retention": String(keepsLogs) };
  await requireSuccess(await manage(container, "PUT", headers));
}
