import {
  AbortMultipartUploadCommand,
  type CompletedPart,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  PutObjectCommand,
  UploadPartCommand,
} from "@aws-sdk/client-s3";
import { progressWatchers, s3 } from "../api/s3.js";

const LEAST_PART_BYTES = 16 * 1024 * 1024;
const MAX_PARTS = 10_000;
/** A body this small leaves the browser at once, before any progress is reported. */
const INSTANT_BYTES = 1024 * 1024;

export interface Transfer {
  bucket: string;
  key: string;
  file: File;
  signal: AbortSignal;
  onProgress(bytesSent: number): void;
}

/** A request with a file that cannot be read fails as if the network had. */
async function requireReadable(file: File): Promise<void> {
  try {
    await file.slice(0, 1).arrayBuffer();
  } catch {
    throw new Error("The file was changed or removed on this computer. Choose it again.");
  }
}

/** The browser streams each slice from the disk, so a file of any size takes no memory. */
export async function transfer({ bucket, key, file, signal, onProgress }: Transfer): Promise<void> {
  const object = { Bucket: bucket, Key: key };
  const ContentType = file.type || "application/octet-stream";
  const options = { abortSignal: signal };
  const partBytes = Math.max(LEAST_PART_BYTES, Math.ceil(file.size / MAX_PARTS));
  let bytesSent = 0;
  const sliceAt = (start: number): Blob => {
    const slice = file.slice(start, start + partBytes);
    progressWatchers.set(slice, (sent) => {
      bytesSent = start + sent;
      onProgress(bytesSent);
    });
    return slice;
  };
  await requireReadable(file);
  signal.throwIfAborted();
  if (file.size <= partBytes) {
    // The server stores a body that has arrived whole, so from then on "cancelled" would be untrue.
    const early = new AbortController();
    signal.addEventListener("abort", () => file.size > INSTANT_BYTES && bytesSent < file.size && early.abort());
    await s3.send(new PutObjectCommand({ ...object, ContentType, Body: sliceAt(0) }), { abortSignal: early.signal });
    return;
  }

  // Not cancelled midway, or nobody would learn the ID of the upload to abort.
  const { UploadId } = await s3.send(new CreateMultipartUploadCommand({ ...object, ContentType }));
  const upload = { ...object, UploadId };
  try {
    const Parts: CompletedPart[] = [];
    for (let start = 0; start < file.size; start += partBytes) {
      const PartNumber = Parts.length + 1;
      const { ETag } = await s3.send(new UploadPartCommand({ ...upload, PartNumber, Body: sliceAt(start) }), options);
      Parts.push({ PartNumber, ETag });
    }
    signal.throwIfAborted();
    await s3.send(new CompleteMultipartUploadCommand({ ...upload, MultipartUpload: { Parts } }));
  } catch (error) {
    // The first failure is the one to show.
    await s3.send(new AbortMultipartUploadCommand(upload)).catch(() => undefined);
    throw error;
  }
}
