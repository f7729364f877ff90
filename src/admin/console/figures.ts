import { hostname } from "node:os";
import { pid } from "node:process";
import { isAdministrator } from "../../access/accounts.js";
import { authorize, callerOf } from "../../access/evaluator.js";
import { isoDate } from "../../base/dates.js";
import { StoreError } from "../../base/errors.js";
import { checkBucketName } from "../../base/names.js";
import { scopeName } from "../../base/quotas.js";
import type { HttpResponse } from "../../http/types.js";
import type { OperationFigures } from "../../metrics/figures.js";
import { jsonReply } from "../json.js";
import type { Call } from "./call.js";
import type { Activity, BucketFigures } from "./protocol.js";

const ROUTINE_OPERATIONS = ["Metrics", "Config"];

export async function getBucketFigures(call: Call): Promise<HttpResponse> {
  const { store, registry, http, query } = call;
  // As in the S3 API.
  const key = call.config.auth === "disabled" ? store.accounts.rootKey : call.key;
  const name = query.get("bucket") ?? "";
  checkBucketName(name);
  const bucket = await store.driver.findBucket(name, key.account.name);
  if (!bucket) throw new StoreError("NoSuchBucket");
  authorize(callerOf(key, http), "ListBucket", { bucket, prefix: "" });
  const { account } = bucket;
  const quota = account === key.account.name ? registry.quotas().get(scopeName({ account, bucket: name })) : undefined;
  const figures: BucketFigures = {
    ...(await store.driver.bucketUsage(bucket)),
    account,
    quota: quota && { bytes: quota.bytes, objects: quota.objects },
  };
  return jsonReply(200, figures);
}

const withStatus =
  (firstDigit: string) =>
  ({ statuses }: OperationFigures): number =>
    Object.entries(statuses).reduce((sum, [status, count]) => sum + (status.startsWith(firstDigit) ? count : 0), 0);

export async function getActivity({ key, figures }: Call): Promise<HttpResponse> {
  if (!isAdministrator(key)) throw new StoreError("AccessDenied", "The charts need a root key with no limits.");
  const { operations, latencyBounds, storage, process } = await figures();
  const counted = operations.filter(({ operation }) => !ROUTINE_OPERATIONS.includes(operation));
  const total = (part: (operation: OperationFigures) => number): number =>
    counted.reduce((sum, operation) => sum + part(operation), 0);
  const activity: Activity = {
    time: Date.now(),
    server: `${hostname()}, process ${pid}, started ${isoDate(process.startSeconds * 1000)}`,
    requests: total(({ count }) => count),
    clientErrors: total(withStatus("4")),
    serverErrors: total(withStatus("5")),
    latencies: latencyBounds.map((seconds, at) => ({ seconds, count: total(({ latencies }) => latencies[at] ?? 0) })),
    space: storage.space,
  };
  return { ...jsonReply(200, activity), operation: "Metrics" };
}
