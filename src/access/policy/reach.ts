/** Whether a statement's actions and resources can ever meet in one request. */
import { wildcards } from "./wildcard.js";

const ON_OBJECTS = /Object(?!LockConfiguration)|^Replicate|^AbortMultipart|^ListMultipartUploadParts|^Bypass/;
const ON_THE_ACCOUNT = /^(?:ListAllMyBuckets|CreateBucket|...AccountSettings)$/;

interface Resources {
  /** Without the start that all ARNs share. */
  patterns: string[];
  negated: boolean;
}

function coversObjects({ patterns, negated }: Resources, bucketName: string): boolean {
  // Each pattern begins with something that fits the bucket's name, so any star in it can take in a slash.
  if (!negated) return patterns.some((pattern) => /\*|\/./s.test(pattern));
  return !wildcards(patterns.filter((pattern) => pattern.endsWith("*")))(`${bucketName}/`);
}

/** Undefined if they can. */
export function whyOutOfReach(actions: string[], resources: Resources, bucketName: string): string | undefined {
  const onObjects = actions.find((action) => ON_OBJECTS.test(action));
  const onBucket = actions.find((action) => !ON_OBJECTS.test(action) && !ON_THE_ACCOUNT.test(action));
  if (onObjects && coversObjects(resources, bucketName)) return undefined;
  if (onBucket && wildcards(resources.patterns)(bucketName) !== resources.negated) return undefined;
  const arn = `arn:aws:s3:::${bucketName}`;
  if (onObjects) return `s3:${onObjects} acts on objects, and the statement covers none. All objects are ${arn}/*`;
  if (onBucket) return `s3:${onBucket} acts on the bucket, and the statement does not cover it. The bucket is ${arn}`;
  if (actions.length > 0) return `s3:${actions[0]} acts on the account, where a bucket's policy has no say`;
  return "its NotAction leaves no action";
}
