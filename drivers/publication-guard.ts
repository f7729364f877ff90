/**
 * The CDN goes by a container's name, so deleting a bucket has to disable its publication. No driver does both in one
 * step. The publication is marked first, and whoever next makes a bucket of that name finishes what a crash left.
 */
import type { Log } from "../src/base/log.js";
import { type Publication, publicationRecord } from "../src/base/publication.js";
import type { Driver, RecordStorage } from "./driver.js";

const recordOf = ({ account, name }: { account: string; name: string }): string =>
  publicationRecord({ account, container: name });

/** A listing, since `getRecord` may not yet know what another gateway wrote. */
async function readFresh(driver: RecordStorage, record: string): Promise<Publication | undefined> {
  const [first] = await driver.listRecords<Publication>({ prefix: record, after: "", limit: 1 });
  return first?.name === record ? first.value : undefined;
}

async function change(driver: RecordStorage, record: string, fields: Partial<Publication>): Promise<void> {
  await driver.changeRecord<Publication>(record, (old) => old && { ...old, ...fields });
}

/** The record stays, because purging what the edges still hold takes its ID. */
const DISABLED = { enabled: false, ending: undefined };

/** Changes the two methods in place, which leaves every other call as direct as it was. */
export function guardPublications(driver: Driver, log: Log): Driver {
  const [create, remove] = [driver.createBucket.bind(driver), driver.deleteBucket.bind(driver)];

  driver.deleteBucket = async (bucket) => {
    const record = recordOf(bucket);
    const publication = await readFresh(driver, record);
    if (!publication?.enabled) return remove(bucket);
    // The mark outlives a failure, which may have come after the bucket went. While the bucket stands it does nothing.
    if (!publication.ending) await change(driver, record, { ending: true });
    await remove(bucket);
    await change(driver, record, DISABLED).catch((err: unknown) =>
      log.warn({ err, bucket: bucket.name }, "A deleted bucket's CDN publication stays until its name is used again"),
    );
  };

  driver.createBucket = async (wanted) => {
    const record = recordOf(wanted);
    if (!(await readFresh(driver, record))?.ending) return create(wanted);
    const stands = (await driver.findBucket(wanted.name, wanted.account))?.account === wanted.account;
    if (!stands) await change(driver, record, DISABLED);
    const result = await create(wanted);
    // It went after all, since it was looked up.
    if (stands && result.created) await change(driver, record, DISABLED);
    return result;
  };
  return driver;
}
