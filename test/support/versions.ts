import type { S3 } from "@aws-sdk/client-s3";
import { newBucket } from "./s3.js";

export const setVersioning = (s3: S3, Bucket, Status) =>
  s3.putBucketVersioning({ Bucket, VersioningConfiguration: { Status } });

export async function versionedBucket(s3: S3) {
  const Bucket = await newBucket(s3);
  await setVersioning(s3, Bucket, "Enabled");
  return Bucket;
}

/** Writes the bodies in turn. Returns a request that names each version. */
export async function putVersions(s3: S3, Bucket, Key, bodies: string[]) {
  const versions: any[] = [];
  for (const Body of bodies)
    versions.push({ Bucket, Key, VersionId: (await s3.putObject({ Bucket, Key, Body })).VersionId });
  return versions;
}

export const idsOf = (entries: any[] = []) => entries.map((entry) => entry.VersionId);

export const failureHeaders = (call: Promise<unknown>) =>
  call.then(
    () => undefined,
    (error) => error.$response.headers,
  );
