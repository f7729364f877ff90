import type { DefaultRetention } from "../../base/bucket-settings.js";
import { isoDate } from "../../base/dates.js";
import { StoreError } from "../../base/errors.js";
import { requireObjectLock } from "../../base/locks.js";
import type { RetentionMode } from "../../base/model.js";
import { branch, leaf } from "../../base/xml.js";
import type { HttpResponse } from "../../http/types.js";
import type { BucketCall, ReadCall } from "../call.js";
import { RETENTION_MODES, retentionUntil } from "../headers/lock.js";
import { xmlResponse } from "../xml/documents.js";
import { malformed, type XmlElement } from "../xml/reader.js";
import { currentSettings, readConfiguration, saveSettings } from "./configuration.js";
import { saveControls } from "./controls.js";

const MAX_YEARS = 100;
const MAX_DAYS = 36_500;

function modeOf(element: XmlElement): RetentionMode {
  const mode = RETENTION_MODES.find((known) => known === element.value("Mode"));
  if (!mode) throw malformed("Mode must be GOVERNANCE or COMPLIANCE.");
  return mode;
}

function parseDefault(rule: XmlElement): DefaultRetention {
  const element = rule.only("DefaultRetention").required("DefaultRetention").only("Mode", "Days", "Years");
  const [mode, days, years] = [modeOf(element), element.integer("Days"), element.integer("Years")];
  if ((days === undefined) === (years === undefined)) throw malformed("DefaultRetention needs either Days or Years.");
  if ((days ?? years ?? 0) < 1 || (days ?? 0) > MAX_DAYS || (years ?? 0) > MAX_YEARS) {
    throw new StoreError("InvalidRetentionPeriod", `A default retention lasts from one day to ${MAX_YEARS} years.`);
  }
  return { mode, days, years };
}

export async function putObjectLockConfiguration(call: BucketCall): Promise<HttpResponse> {
  const root = (await readConfiguration(call, "ObjectLockConfiguration")).only("ObjectLockEnabled", "Rule");
  if (root.value("ObjectLockEnabled") !== "Enabled") throw malformed("ObjectLockEnabled must be Enabled.");
  const rule = root.optional("Rule");
  return saveSettings(call, { objectLock: { defaultRetention: rule && parseDefault(rule) } });
}

export async function getObjectLockConfiguration(call: BucketCall): Promise<HttpResponse> {
  const { objectLock } = await currentSettings(call);
  if (!objectLock) throw new StoreError("ObjectLockConfigurationNotFoundError");
  const rule = objectLock.defaultRetention;
  return xmlResponse("ObjectLockConfiguration", [
    leaf("ObjectLockEnabled", "Enabled"),
    rule
      ? branch(
          "Rule",
          branch("DefaultRetention", leaf("Mode", rule.mode), leaf("Days", rule.days), leaf("Years", rule.years)),
        )
      : "",
  ]);
}

export async function getObjectRetention(call: ReadCall): Promise<HttpResponse> {
  requireObjectLock(await currentSettings(call));
  const { retention } = call.read.info.attributes;
  if (!retention) throw new StoreError("NoSuchObjectLockConfiguration");
  return xmlResponse("Retention", [leaf("Mode", retention.mode), leaf("RetainUntilDate", isoDate(retention.until))]);
}

export async function putObjectRetention(call: ReadCall): Promise<HttpResponse> {
  requireObjectLock(await currentSettings(call));
  const root = (await readConfiguration(call, "Retention")).only("Mode", "RetainUntilDate");
  const retention =
    root.children.length === 0 ? undefined : retentionUntil(modeOf(root), root.required("RetainUntilDate").text.trim());
  return saveControls(call, { retention });
}

export async function getObjectLegalHold(call: ReadCall): Promise<HttpResponse> {
  requireObjectLock(await currentSettings(call));
  const { legalHold } = call.read.info.attributes;
  if (legalHold === undefined) throw new StoreError("NoSuchObjectLockConfiguration");
  return xmlResponse("LegalHold", [leaf("Status", legalHold ? "ON" : "OFF")]);
}

export async function putObjectLegalHold(call: ReadCall): Promise<HttpResponse> {
  requireObjectLock(await currentSettings(call));
  const status = (await readConfiguration(call, "LegalHold")).only("Status").value("Status");
  if (status !== "ON" && status !== "OFF") throw malformed("Status must be ON or OFF.");
  return saveControls(call, { legalHold: status === "ON" });
}
