/** What follows the backend's completion of an upload. If it is cut off, the client's next try runs it again. */
import type { UploadRef } from "../../driver.js";
import type { Gateway } from "../gateway.js";
import { restoreControls } from "../objects/controls.js";
import { type Details, detailsKey } from "../objects/details.js";
import { findWrite } from "../objects/doubt.js";
import { withExpiry } from "../objects/expiry.js";
import type { Described } from "../objects/reading.js";
import { folderOf, type Plan } from "./records.js";

/** The details that the object will have, with the ETag that its parts' MD5s give. Written before the completion. */
export const intentKey = (upload: UploadRef): string => `${folderOf(upload)}intent`;

export function findCompleted(
  gateway: Gateway,
  upload: UploadRef,
  plan: Plan | undefined,
  intent: Details,
): Promise<Described | undefined> {
  // An upload that another tool or an older gateway began is known only by its ETag.
  return findWrite(gateway, upload, ({ writeId, nativeEtag }) =>
    plan?.writeId ? writeId === plan.writeId : nativeEtag === intent.etag,
  );
}

/** Resolves with the ETag that reads will give. */
export async function finish(
  gateway: Gateway,
  upload: UploadRef,
  { plan, intent }: { plan: Plan | undefined; intent: Details },
  { etag, versionId }: { etag: string; versionId: string | undefined },
): Promise<string> {
  const written = { ...upload, versionId };
  const shownEtag = plan?.isOpaque ? intent.etag : undefined;
  await gateway.system.put(detailsKey(written), { ...intent, etag, shownEtag } satisfies Details);
  await restoreControls(gateway, written, plan?.controls ?? {});
  await gateway.system.deleteFolder(folderOf(upload));
  return shownEtag ?? etag;
}

/** For an upload that the backend no longer has, and whose plan is still there. */
export async function finishIfCompleted(gateway: Gateway, upload: UploadRef, plan: Plan): Promise<void> {
  const intent = await gateway.system.get<Details>(intentKey(upload));
  if (!intent) return;
  const found = await findCompleted(gateway, upload, plan, intent);
  if (!found) return;
  // The first try may not have waited for a removal of what the key held before.
  await withExpiry(gateway, upload, plan.deleteAt, async () => undefined);
  await finish(gateway, upload, { plan, intent }, { etag: found.nativeEtag, versionId: found.info.versionId });
}
