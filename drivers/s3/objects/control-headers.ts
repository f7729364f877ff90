import { StoreError } from "../../../src/base/errors.js";
import type { HeaderMap, ObjectControls, RetentionMode } from "../../../src/base/model.js";
import { BackendError } from "../wire/errors.js";

const MODE = "x-amz-object-lock-mode";
const UNTIL = "x-amz-object-lock-retain-until-date";
const HOLD = "x-amz-object-lock-legal-hold";

/** The controls that the backend keeps. */
export type NativeControls = Omit<ObjectControls, "grants">;

export function toControlHeaders({ tags, retention, legalHold }: NativeControls): HeaderMap {
  const headers: HeaderMap = {};
  if (tags?.length) {
    headers["x-amz-tagging"] = tags.map(({ key, value }) => [key, value].map(encodeURIComponent).join("=")).join("&");
  }
  if (retention) {
    headers[MODE] = retention.mode;
    headers[UNTIL] = new Date(retention.until).toISOString();
  }
  if (legalHold !== undefined) headers[HOLD] = legalHold ? "ON" : "OFF";
  return headers;
}

export function lockOf(reply: HeaderMap): NativeControls {
  const lock: NativeControls = {};
  if (reply[MODE]) lock.retention = { mode: reply[MODE] as RetentionMode, until: Date.parse(reply[UNTIL] ?? "") };
  if (reply[HOLD]) lock.legalHold = reply[HOLD] === "ON";
  return lock;
}

export function bypassHeader(bypassGovernance: boolean | undefined): HeaderMap {
  return bypassGovernance ? { "x-amz-bypass-governance-retention": "true" } : {};
}

/** MinIO refuses with a 400 what a lock forbids. */
export function lockRefused(error: unknown): never {
  throw error instanceof BackendError && error.answer?.code === "InvalidRequest"
    ? new StoreError("AccessDenied")
    : error;
}
