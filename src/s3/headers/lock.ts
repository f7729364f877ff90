import { authorize, isAllowed } from "../../access/evaluator.js";
import { isoDate, parseDate } from "../../base/dates.js";
import { StoreError } from "../../base/errors.js";
import { requireObjectLock } from "../../base/locks.js";
import type { HeaderMap, ObjectControls, Retention, RetentionMode } from "../../base/model.js";
import type { BucketCall, ObjectCall, ReadCall } from "../call.js";
import { invalidArgument, oneOf } from "../parameters.js";

export const RETENTION_MODES = ["GOVERNANCE", "COMPLIANCE"] as const;

const MODE = "x-amz-object-lock-mode";
const UNTIL = "x-amz-object-lock-retain-until-date";
const LEGAL_HOLD = "x-amz-object-lock-legal-hold";

export function retentionUntil(mode: RetentionMode, date: string): Retention {
  const until = parseDate(date);
  if (until === undefined || until <= Date.now())
    throw invalidArgument("RetainUntilDate", date, "The retention must end at a date in the future.");
  return { mode, until };
}

/** The lock that a write asks for. */
export function lockFrom({ caller, bucket, http, object: { key } }: ObjectCall): ObjectControls | undefined {
  const { [MODE]: modeText, [UNTIL]: date, [LEGAL_HOLD]: hold } = http.headers;
  if ((modeText ?? date ?? hold) === undefined) return undefined;
  requireObjectLock(bucket.settings);
  const mode = oneOf(MODE, modeText, RETENTION_MODES);
  if ((mode === undefined) !== (date === undefined))
    throw new StoreError("InvalidArgument", `${MODE} and ${UNTIL} go together.`);
  if (mode) authorize(caller, "PutObjectRetention", { bucket, key });
  if (hold !== undefined) authorize(caller, "PutObjectLegalHold", { bucket, key });
  return {
    retention: mode && retentionUntil(mode, date ?? ""),
    legalHold: hold === undefined ? undefined : oneOf(LEGAL_HOLD, hold, ["ON", "OFF"]) === "ON",
  };
}

export function addLockHeaders({ caller, object, read: { info } }: ReadCall, headers: HeaderMap): void {
  const { retention, legalHold } = info.attributes;
  if (retention && isAllowed(caller, "GetObjectRetention", { ...object, object: info })) {
    headers[MODE] = retention.mode;
    headers[UNTIL] = isoDate(retention.until);
  }
  if (legalHold !== undefined && isAllowed(caller, "GetObjectLegalHold", { ...object, object: info })) {
    headers[LEGAL_HOLD] = legalHold ? "ON" : "OFF";
  }
}

/** Asking is not enough: it takes a permission too. */
export function bypassesGovernance(
  { http, caller, bucket }: BucketCall,
  { key, versionId }: { key: string; versionId?: string },
): boolean {
  const asked = http.headers["x-amz-bypass-governance-retention"]?.toLowerCase() === "true";
  return asked && isAllowed(caller, "BypassGovernanceRetention", { bucket, key, versionId });
}
