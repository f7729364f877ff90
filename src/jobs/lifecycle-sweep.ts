/** One pass of a bucket's lifecycle rules over its versions and uploads. */
import type { ObjectStorage, UploadStorage } from "../../drivers/driver.js";
import type { LifecycleRule } from "../base/bucket-settings.js";
import { mapBounded } from "../base/concurrency.js";
import { hasCode } from "../base/errors.js";
import type { Bucket, VersionSummary } from "../base/model.js";
import {
  isCurrentVersionDue,
  isLoneMarkerDue,
  isOldVersionDue,
  isUploadDue,
  type LifecycleSubject,
  type Standing,
} from "../store/lifecycle-rules.js";

const PARALLEL_REMOVALS = 32;

export interface SweepPlan {
  driver: ObjectStorage & UploadStorage;
  bucket: Bucket;
  rules: LifecycleRule[];
  now: number;
  /** The most entries of one listing. A batch ends once it has looked at so many. */
  batch: number;
}

/** Each step does one batch, and yields how many entries it looked at. */
export type Sweep = AsyncGenerator<number, void>;

/** What is known of a key so far. Its versions may span batches. */
interface History extends Standing {
  latest: VersionSummary;
  oldVersionsLeft: number;
}

/** Short listings share a step, since each step reads all of the rules again. An empty one counts as an entry. */
export async function* sweepBucket(plan: SweepPlan): Sweep {
  let entries = 0;
  for await (const listed of sweepPrefixes(plan)) {
    entries += Math.max(1, listed);
    if (entries < plan.batch) continue;
    yield entries;
    entries = 0;
  }
  if (entries > 0) yield entries;
}

async function* sweepPrefixes(plan: SweepPlan): Sweep {
  const rules = plan.rules.filter((rule) => rule.enabled);
  const detailed = rules.some((rule) => rule.filter.tags);
  for (const prefix of outermostPrefixes(rules.filter((rule) => rule.expiration || rule.oldVersions))) {
    yield* sweepVersions(plan, prefix, detailed);
  }
  for (const prefix of outermostPrefixes(rules.filter((rule) => rule.abortUploadsAfterDays))) {
    yield* sweepUploads(plan, prefix);
  }
}

/** Keys that no rule can select are never listed, and none is listed twice. */
function outermostPrefixes(rules: LifecycleRule[]): string[] {
  const outermost: string[] = [];
  for (const prefix of rules.map((rule) => rule.filter.prefix ?? "").sort()) {
    const last = outermost.at(-1);
    if (last === undefined || !prefix.startsWith(last)) outermost.push(prefix);
  }
  return outermost;
}

function subjectOf({ key, size, modified, attributes }: VersionSummary): LifecycleSubject {
  return { key, size, modified, tags: attributes?.tags };
}

async function* sweepVersions(plan: SweepPlan, prefix: string, detailed: boolean): Sweep {
  const { driver, bucket, rules, now, batch } = plan;
  const query = { prefix, delimiter: "", limit: batch, detailed };
  let last: VersionSummary | undefined;
  let history: History | undefined;
  do {
    const page = await driver.listVersions(bucket, {
      ...query,
      after: last?.key ?? "",
      afterVersionId: last?.versionId,
    });
    last = page.next === undefined ? undefined : page.items.at(-1);
    const due: { version: VersionSummary; of: History }[] = [];
    const complete: History[] = [];
    for (const version of page.items) {
      if (version.isLatest) {
        // A listing starts a key again when the version that it stopped at has lost its place.
        if (history && history.latest.key !== version.key) complete.push(history);
        history = { latest: version, replaced: version.modified, newer: 0, oldVersionsLeft: 0 };
      } else if (history?.latest.key === version.key) {
        const { replaced, newer } = history;
        if (isOldVersionDue(rules, { ...subjectOf(version), replaced, newer }, now)) due.push({ version, of: history });
        history.replaced = version.modified;
        history.oldVersionsLeft++;
        if (!version.deleteMarker) history.newer++;
      }
    }
    if (history && !last) complete.push(history);

    // The latest version goes last: removing the old ones depends on its staying the same.
    await mapBounded(due, PARALLEL_REMOVALS, async ({ version, of }) => {
      if (await remove(plan, of.latest, version.versionId)) of.oldVersionsLeft--;
    });
    await mapBounded(complete, PARALLEL_REMOVALS, (each) => expireLatest(plan, each));
    yield page.items.length;
  } while (last);
}

async function expireLatest(plan: SweepPlan, { latest, oldVersionsLeft }: History): Promise<void> {
  const { rules, now } = plan;
  if (!latest.deleteMarker) {
    if (isCurrentVersionDue(rules, subjectOf(latest), now)) await remove(plan, latest, undefined);
  } else if (oldVersionsLeft === 0 && isLoneMarkerDue(rules, subjectOf(latest), now)) {
    await remove(plan, latest, latest.versionId);
  }
}

/** False if the version is locked, or the key has changed since it was judged. */
async function remove(
  { driver, bucket }: SweepPlan,
  latest: VersionSummary,
  versionId: string | undefined,
): Promise<boolean> {
  const ifLatest = { versionId: latest.versionId, etag: latest.etag, modified: latest.modified };
  try {
    await driver.deleteObject({ bucket, key: latest.key, versionId }, { ifLatest });
    return true;
  } catch (error) {
    if (hasCode(error, "AccessDenied", "PreconditionFailed")) return false;
    throw error;
  }
}

async function* sweepUploads({ driver, bucket, rules, now, batch }: SweepPlan, prefix: string): Sweep {
  let last: { key: string; uploadId: string } | undefined;
  do {
    const query = { prefix, delimiter: "", limit: batch, after: last?.key ?? "", afterUploadId: last?.uploadId };
    const page = await driver.listUploads(bucket, query);
    last = page.next === undefined ? undefined : page.items.at(-1);
    const due = page.items.filter((upload) => isUploadDue(rules, upload, now));
    await mapBounded(due, PARALLEL_REMOVALS, ({ key, uploadId }) =>
      driver.abortUpload({ bucket, key, uploadId }).catch((error) => {
        if (!hasCode(error, "NoSuchUpload")) throw error;
      }),
    );
    yield page.items.length;
  } while (last);
}
