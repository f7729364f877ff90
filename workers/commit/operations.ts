import type { PackedError } from "../../src/base/packed-errors.js";
import type { Finding } from "../catalog/damage.js";
import { abandonFile, abandonOrphans, forgetGarbage, reserveFiles } from "./blobs.js";
import { createBucket, deleteBucket, readTotals, swapSettings } from "./buckets.js";
import { applyCure, recordDamage, recordScrub } from "./care.js";
import { deleteObject, removeExpired } from "./deletes.js";
import { changeControls, copyObject, putObject } from "./objects.js";
import { swapRecord } from "./records.js";
import { abortUpload, completeUpload, createUpload, putPart } from "./uploads.js";

/** Every change that can be made to the catalog, and the one read that only its writer can answer at once. */
export const OPERATIONS = {
  createBucket,
  deleteBucket,
  swapSettings,
  readTotals,
  swapRecord,
  removeExpired,
  putObject,
  copyObject,
  changeControls,
  deleteObject,
  createUpload,
  putPart,
  completeUpload,
  abortUpload,
  reserveFiles,
  abandonFile,
  abandonOrphans,
  forgetGarbage,
  recordDamage,
  applyCure,
  recordScrub,
};

export type OperationName = keyof typeof OPERATIONS;
export type Input<Name extends OperationName> = Parameters<(typeof OPERATIONS)[Name]>[1];
export type Output<Name extends OperationName> = ReturnType<(typeof OPERATIONS)[Name]>;

export interface Change {
  name: OperationName;
  input: unknown;
}

export interface Outcome {
  output?: unknown;
  error?: PackedError;
  /** In place of an error, where the change met damage. */
  finding?: Finding;
}
