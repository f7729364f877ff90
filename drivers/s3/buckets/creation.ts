import { type BucketLocationConstraint, CreateBucketCommand } from "@aws-sdk/client-s3";
import type { Backend } from "../wire/backend.js";
import { unless } from "../wire/errors.js";

export async function createBackendBucket(backend: Backend, Bucket: string, withLock = false): Promise<void> {
  const { region } = backend.options;
  const CreateBucketConfiguration =
    region === "us-east-1" ? undefined : { LocationConstraint: region as BucketLocationConstraint };
  await unless(
    ["BucketAlreadyOwnedByYou"],
    backend.call(
      new CreateBucketCommand({ Bucket, CreateBucketConfiguration, ObjectLockEnabledForBucket: withLock || undefined }),
    ),
  );
}
