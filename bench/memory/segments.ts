import { createHash } from "node:crypto";
import { type Endpoint, send } from "../client.js";
import { type LargeObject, upload } from "./transfers.js";

const SEGMENTS = 32;

/** Stores the object as segments behind an `X-Object-Manifest`, and gives the MD5 of the whole. */
export async function uploadSegments(endpoint: Endpoint, { key, size }: LargeObject): Promise<string> {
  const whole = createHash("md5");
  const prefix = `${key}-segments/`;
  const step = Math.ceil(size / SEGMENTS);
  for (let offset = 0; offset < size; offset += step) {
    const segment = { key: prefix + String(offset).padStart(16, "0"), size: Math.min(step, size - offset) };
    await upload(endpoint, segment, { observe: (chunk) => whole.update(chunk) });
  }
  const headers = { "x-object-manifest": `${endpoint.bucket}/${prefix}` };
  await send(endpoint, { method: "PUT", key, headers, body: "" });
  return whole.digest("hex");
}
