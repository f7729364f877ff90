import {
  AbortMultipartUploadCommand,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  UploadPartCopyCommand,
} from "@aws-sdk/client-s3";
import { mapBounded } from "../../../src/base/concurrency.js";
import type { HeaderMap } from "../../../src/base/model.js";
import { MAX_PARTS } from "../../../src/base/part-limits.js";
import type { ByteRange } from "../../../src/base/ranges.js";
import type { CopyOptions, CopySource, ObjectRef } from "../../driver.js";
import type { Gateway } from "../gateway.js";
import { checkSource, sourceOf } from "./copy-source.js";
import { guard } from "./guard.js";
import type { Described } from "./reading.js";

const PART_BYTES = 1024 * 1024 * 1024;
const COPIES_AT_ONCE = 4;

/** The source's own parts where they are known, which keeps its ETag and its checksum true. */
function rangesOf({ info: { size }, details }: Described): ByteRange[] {
  const even = Math.max(PART_BYTES, Math.ceil(size / MAX_PARTS));
  const sizes = details?.parts?.map((part) => part.size) ?? Array<number>(Math.ceil(size / even)).fill(even);
  let next = 0;
  return sizes
    .filter((length) => length > 0)
    .map((length) => {
      const start = next;
      next = Math.min(size, start + length);
      return { start, end: next - 1 };
    });
}

/** For a source that is larger than the backend copies in one request. */
export async function copyInParts(
  gateway: Gateway,
  source: CopySource & { found: Described },
  target: ObjectRef & { headers: HeaderMap },
  { conditions }: CopyOptions,
): Promise<{ ETag?: string; VersionId?: string }> {
  const { backend } = gateway;
  const object = { Bucket: target.bucket.id, Key: target.key };
  const { UploadId } = await backend.call(new CreateMultipartUploadCommand(object), { headers: target.headers });
  const upload = { ...object, UploadId };
  try {
    const Parts = await mapBounded([...rangesOf(source.found).entries()], COPIES_AT_ONCE, async ([at, range]) => {
      const part = { PartNumber: at + 1, CopySourceRange: `bytes=${range.start}-${range.end}` };
      const command = new UploadPartCopyCommand({ ...upload, ...sourceOf(source, source.found), ...part });
      return { PartNumber: at + 1, ETag: (await backend.call(command, { long: true })).CopyPartResult?.ETag };
    });
    await checkSource(gateway, source);
    const headers = await guard(gateway, "complete", target, conditions);
    const command = new CompleteMultipartUploadCommand({ ...upload, MultipartUpload: { Parts } });
    return await backend.call(command, { headers, long: true });
  } catch (error) {
    await backend.call(new AbortMultipartUploadCommand(upload)).catch(() => undefined);
    throw error;
  }
}
