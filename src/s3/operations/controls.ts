/** What the operations on a version's tags and locks share. */

import type { ObjectControls } from "../../base/model.js";
import type { HttpResponse } from "../../http/types.js";
import type { OpenOptions } from "../../store/reading.js";
import type { ReadCall } from "../call.js";
import { bypassesGovernance } from "../headers/lock.js";
import { addVersion } from "../headers/reply.js";
import { emptyResponse } from "../xml/documents.js";

export const describeOnly = (): OpenOptions => ({ headOnly: true, raw: true });

export async function saveControls(call: ReadCall, set: ObjectControls, status = 200): Promise<HttpResponse> {
  const {
    store,
    object,
    read: { info },
  } = call;
  await store.driver.changeControls({ ...object, info }, { set, bypassGovernance: bypassesGovernance(call, object) });
  return emptyResponse(status, addVersion({}, info.versionId));
}
