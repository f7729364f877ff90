import { authorize } from "../access/evaluator.js";
import { mapBounded } from "../base/concurrency.js";
import { hasCode, ignoreDamage } from "../base/errors.js";
import { reportFailure } from "../base/failures.js";
import type { Bucket } from "../base/model.js";
import { checkKey } from "../base/names.js";
import { type ListingType, listingType } from "../http/listings.js";
import type { HttpResponse } from "../http/types.js";
import { checkContainerName, findContainer } from "../store/containers.js";
import { splitPath } from "../store/large-object-segments.js";
import { type Failure, reportResponse, statusLine } from "./bulk-report.js";
import type { Call } from "./call.js";

export const MAX_FAILED_DELETES = 1000;
const PARALLEL_DELETES = 32;

/** Deletes objects and containers of one account by path, and keeps the tally. */
export class Deletion {
  readonly failures: Failure[] = [];
  private deleted = 0;
  private notFound = 0;
  private worstStatus = 400;
  private readonly type: ListingType;
  private readonly containers = new Map<string, Promise<Bucket>>();

  constructor(private readonly call: Call) {
    this.type = listingType(call.http, call.query);
  }

  get hasGivenUp(): boolean {
    return this.failures.length >= MAX_FAILED_DELETES;
  }

  container(name: string): Promise<Bucket> {
    checkContainerName(name);
    const bucket = this.containers.get(name) ?? findContainer(this.call.store, this.call.address.account, name);
    this.containers.set(name, bucket);
    return bucket;
  }

  /** Each path counts once. */
  async deleteAll(paths: string[]): Promise<void> {
    await mapBounded([...new Set(paths)], PARALLEL_DELETES, (path) =>
      this.attempt(path, async () => {
        await this.deleteOne(path);
        this.deleted++;
      }),
    );
  }

  /** Puts a failure of `step` into the report. */
  async attempt(path: string, step: () => Promise<void>): Promise<void> {
    if (this.hasGivenUp) return;
    try {
      await step();
    } catch (thrown) {
      if (hasCode(thrown, "NoSuchKey", "NoSuchBucket")) {
        this.notFound++;
        return;
      }
      const error = reportFailure(thrown, this.call.store.log, "A delete failed");
      if (error.status >= 500) this.worstStatus = 502;
      this.failures.push([path, statusLine(error.status)]);
    }
  }

  private async deleteOne(path: string): Promise<void> {
    const { store, caller } = this.call;
    const { container, key } = splitPath(path);
    const bucket = await this.container(container);
    if (key === "") {
      authorize(caller, "DeleteBucket", { bucket });
      return store.driver.deleteBucket(bucket);
    }
    checkKey(key);
    authorize(caller, "DeleteObject", { bucket, key });
    // A delete succeeds when there is nothing to delete, and the report has to tell the two apart.
    await store.driver.readObject({ bucket, key }, { headOnly: true }).catch(ignoreDamage);
    await store.driver.deleteObject({ bucket, key }, {});
  }

  /** The status is 200 whatever became of the items; clients read the outcome from the body. */
  response(): HttpResponse {
    const { failures } = this;
    const fields = {
      "Number Deleted": this.deleted,
      "Number Not Found": this.notFound,
      "Response Body": this.hasGivenUp ? `Stopped after ${MAX_FAILED_DELETES} failures.` : "",
      "Response Status": statusLine(failures.length === 0 ? 200 : this.worstStatus),
    };
    return reportResponse(200, this.type, { kind: "delete", fields, failures });
  }
}
