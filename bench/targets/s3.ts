import { randomBytes } from "node:crypto";
import { paginateListObjectsV2, S3Client } from "@aws-sdk/client-s3";
import { type Endpoint, send, sendAll, storeAll } from "../client.js";
import type { Target, TargetStarter } from "./target.js";

export type S3Service = Required<Omit<Endpoint, "bucket" | "session">>;

export const DEFAULT_REGION = "us-east-1";

export const newBucketName = (): string => `cistern-bench-${randomBytes(6).toString("hex")}`;

async function removeBucket(endpoint: S3Service & Endpoint): Promise<void> {
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
  const client = new S3Client({
    endpoint: endpoint.url,
    region: endpoint.region,
    forcePathStyle: true,
    credentials: { accessKeyId: endpoint.key.id, secretAccessKey: endpoint.key.secret },
  });
  for await (const { Contents = [] } of paginateListObjectsV2({ client }, { Bucket: endpoint.bucket })) {
    await sendAll(
      endpoint,
      Contents.map(({ Key }) => ({ method: "DELETE", key: Key })),
    );
  }
  client.destroy();
  await send(endpoint, { method: "DELETE" });
}

/** Works in a new bucket, which `stop` empties and removes. */
export async function s3Target(name: string, service: S3Service): Promise<Target> {
  const endpoint = { ...service, bucket: newBucketName() };
  const location = `<LocationConstraint>${service.region}</LocationConstraint>`;
  await send(endpoint, {
    method: "PUT",
    body: service.region === DEFAULT_REGION ? "" : `<CreateBucketConfiguration>${location}</CreateBucketConfiguration>`,
  });
  return {
    name,
    api: "s3",
    endpoint,
    writable: true,
    store: (objects) => storeAll(endpoint, objects),
    // Writes that were in flight when the load stopped can land after the first listing.
    stop: () => removeBucket(endpoint).catch(() => removeBucket(endpoint)),
  };
}

export function parseS3Target(text: string): TargetStarter {
  const [name, url = "", id, secret, region = DEFAULT_REGION, ...extra] = text.split(",");
  if (!name || !/^https?:\/\/[^/]+\/?$/.test(url) || !id || !secret || extra.length > 0) {
    throw new Error("--target takes NAME,URL,KEY,SECRET[,REGION], with a URL such as http://127.0.0.1:7480.");
  }
  return () => s3Target(name, { url: new URL(url).origin, key: { id, secret }, region });
}
