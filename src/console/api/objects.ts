import { CopyObjectCommand, GetObjectCommand, HeadObjectCommand, type HeadObjectOutput } from "@aws-sdk/client-s3";
import type { Session } from "../../admin/console/protocol.js";
import { encodePath } from "../../base/escapes.js";
import { s3 } from "./s3.js";
import { addressOf, failure } from "./transport.js";

export interface ObjectName {
  bucket: string;
  key: string;
  versionId?: string;
}

export const toInput = ({ bucket, key, versionId }: ObjectName) => ({ Bucket: bucket, Key: key, VersionId: versionId });

export function contentAddress({ ticket }: Session, object: ObjectName, use: "download" | "preview"): string {
  return addressOf("content", { ...object, ticket, preview: use === "preview" ? "1" : undefined });
}

/** Undefined if it is not there. A reply to HEAD has no body, so its status is all that tells why. */
export async function describeObject(object: ObjectName): Promise<HeadObjectOutput | undefined> {
  try {
    return await s3.send(new HeadObjectCommand(toInput(object)));
  } catch (error) {
    const status = (error as { $metadata?: { httpStatusCode?: number } }).$metadata?.httpStatusCode;
    if (status === 404 || status === 405) return undefined;
    if (status === 403) throw failure("AccessDenied", "Access denied.");
    throw status ? failure("Refused", `The server answered ${status}.`) : error;
  }
}

/** Undefined for bytes that are not UTF-8 text. */
export async function readText(object: ObjectName, mostBytes: number): Promise<string | undefined> {
  const { Body } = await s3.send(new GetObjectCommand({ ...toInput(object), Range: `bytes=0-${mostBytes - 1}` }));
  const bytes = await Body?.transformToByteArray();
  try {
    // As a stream, so that a character cut in two at the end is no fault.
    const text = new TextDecoder("utf-8", { fatal: true }).decode(bytes, { stream: true });
    return text.includes("\0") ? undefined : text;
  } catch {
    return undefined;
  }
}

/** Copies an old version to the top. */
export async function restoreVersion({ bucket, key, versionId = "" }: ObjectName): Promise<void> {
  const CopySource = `${bucket}/${encodePath(key)}?versionId=${encodeURIComponent(versionId)}`;
  await s3.send(new CopyObjectCommand({ Bucket: bucket, Key: key, CopySource }));
}
