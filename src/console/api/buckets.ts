import type { BucketFigures } from "../../admin/console/protocol.js";
import { sendForJson } from "./transport.js";

export function getBucketFigures(bucket: string, signal?: AbortSignal): Promise<BucketFigures> {
  return sendForJson("bucket", { query: { bucket }, signal });
}
