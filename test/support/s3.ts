import { createHash, randomUUID } from "node:crypto";
import { S3 } from "@aws-sdk/client-s3";
import { afterAll, beforeAll } from "vitest";
import { OTHER_KEY, ROOT_KEY, startTestServer, type TestServer } from "./server.js";

export const MIB = 1024 * 1024;
const PARALLEL_PUTS = 50;

export const md5 = (bytes) => createHash("md5").update(bytes).digest("hex");
export const etagOf = (bytes) => `"${md5(bytes)}"`;
export const bucketName = () => `test-${randomUUID().slice(0, 18)}`;

/** The SDK with its defaults, and a method for each operation. */
export function sdk(endpoint: string, key = ROOT_KEY, options = {}) {
  const credentials = { accessKeyId: key.id, secretAccessKey: key.secret };
  return new S3({ endpoint, credentials, region: "us-east-1", forcePathStyle: true, maxAttempts: 1, ...options });
}

export async function newBucket(s3: S3) {
  const Bucket = bucketName();
  await s3.createBucket({ Bucket });
  return Bucket;
}

export interface Session {
  url: string;
  s3: S3;
  other: S3;
  Bucket: string;
}

/** Starts one server with one bucket for the calling file, and hands them over before its first test. */
export function useServer(receive: (session: Session) => void, settings = {}) {
  let running: TestServer | undefined;
  beforeAll(async () => {
    running = await startTestServer(settings);
    const s3 = sdk(running.url);
    receive({ url: running.url, s3, other: sdk(running.url, OTHER_KEY), Bucket: await newBucket(s3) });
  });
  afterAll(() => running?.close());
}

/** "404 NoSuchKey" for a call that fails, and the bare status for one that succeeds or whose reply has no body. */
export async function outcome(call: Promise<any>) {
  try {
    return String((await call).$metadata.httpStatusCode);
  } catch (error: any) {
    const status = error.$metadata?.httpStatusCode;
    if (status === undefined) throw error;
    return error.Code ? `${status} ${error.Code}` : String(status);
  }
}

export async function download(s3: S3, request) {
  const reply = await s3.getObject(request);
  const bytes = Buffer.from(await reply.Body!.transformToByteArray());
  return { ...reply, bytes, status: reply.$metadata.httpStatusCode };
}

export const readText = async (s3: S3, Bucket, Key) => (await download(s3, { Bucket, Key })).bytes.toString();

export const keysOf = (listing) => (listing.Contents ?? []).map((entry) => entry.Key);
export const prefixesOf = (listing) => (listing.CommonPrefixes ?? []).map((entry) => entry.Prefix);

/** A bucket in which each key holds its own name. */
export async function bucketWith(s3: S3, keys: string[]) {
  const Bucket = await newBucket(s3);
  for (let start = 0; start < keys.length; start += PARALLEL_PUTS) {
    await Promise.all(keys.slice(start, start + PARALLEL_PUTS).map((Key) => s3.putObject({ Bucket, Key, Body: Key })));
  }
  return Bucket;
}

/** Begins a multipart upload and sends its parts. Returns the request that would complete it. */
export async function uploadParts(s3: S3, request, bodies) {
  const { Bucket, Key, ChecksumAlgorithm } = request;
  const { UploadId } = await s3.createMultipartUpload(request);
  const field = `Checksum${ChecksumAlgorithm}`;
  const Parts = await Promise.all(
    bodies.map(async (Body, index) => {
      const PartNumber = index + 1;
      const part = await s3.uploadPart({ Bucket, Key, UploadId, PartNumber, Body, ChecksumAlgorithm });
      return { PartNumber, ETag: part.ETag, ...(ChecksumAlgorithm && { [field]: part[field] }) };
    }),
  );
  return { Bucket, Key, UploadId, MultipartUpload: { Parts } };
}
