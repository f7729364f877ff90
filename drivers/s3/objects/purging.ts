import { mapBounded } from "../../../src/base/concurrency.js";
import type { Bucket } from "../../../src/base/model.js";
import type { Gateway } from "../gateway.js";
import { MAX_BACKEND_PAGE, REQUESTS_AT_ONCE } from "../wire/backend.js";
import { removeDueIn } from "./expiry.js";
import { fetchPage, listObjects } from "./listing.js";
import { removeIfExpired } from "./removal.js";

/** For a bucket that is to be deleted. Stand-ins go too, but only if it holds nothing else. */
export async function removeAllExpired(gateway: Gateway, bucket: Bucket): Promise<void> {
  const query = { prefix: "", delimiter: "", after: "", limit: MAX_BACKEND_PAGE };
  if ((await listObjects(gateway, bucket, { ...query, limit: 1, anyEtags: true })).items.length > 0) return;
  await removeDueIn(gateway, bucket, "bucket's end");
  if (!(await gateway.notices.alertOf(bucket)).emptied) return;
  for (let more = true; more; ) {
    const page = await fetchPage(gateway.backend, bucket, query);
    await mapBounded(page.entries, REQUESTS_AT_ONCE, ({ name: key }) =>
      removeIfExpired(gateway, { bucket, key }, "bucket's end"),
    );
    [query.after, more] = [page.entries.at(-1)?.name ?? "", page.more];
  }
}
