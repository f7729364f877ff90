import { StoreError } from "../../base/errors.js";
import { leaf } from "../../base/xml.js";
import type { HttpResponse } from "../../http/types.js";
import type { BucketCall } from "../call.js";
import { xmlResponse } from "../xml/documents.js";
import { malformed } from "../xml/reader.js";
import { currentSettings, readConfiguration, saveSettings } from "./configuration.js";

export async function getBucketVersioning(call: BucketCall): Promise<HttpResponse> {
  return xmlResponse("VersioningConfiguration", [leaf("Status", (await currentSettings(call)).versioning)]);
}

export async function putBucketVersioning(call: BucketCall): Promise<HttpResponse> {
  const root = (await readConfiguration(call, "VersioningConfiguration")).only("Status", "MfaDelete", "MFADelete");
  const [versioning, mfaDelete = "Disabled"] = [
    root.value("Status"),
    root.value("MfaDelete") ?? root.value("MFADelete"),
  ];
  if (mfaDelete === "Enabled") throw new StoreError("NotImplemented", "MFA delete is not implemented.");
  if (mfaDelete !== "Disabled") throw malformed("MfaDelete must be Disabled.");
  if (versioning !== "Enabled" && versioning !== "Suspended") throw malformed("Status must be Enabled or Suspended.");
  return saveSettings(call, { versioning });
}
