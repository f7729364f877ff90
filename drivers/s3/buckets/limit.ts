import { StoreError } from "../../../src/base/errors.js";
import type { NewBucket } from "../../driver.js";

/** Keeps an account under its limit, counting the buckets that this thread is still making. */
export class BucketLimit {
  private readonly underWay = new Set<NewBucket>();
  private readonly lastAdmission = new Map<string, Promise<void>>();

  constructor(private readonly recordedNames: (account: string, limit: number) => Promise<string[]>) {}

  async within<Result>(request: NewBucket, create: () => Promise<Result>): Promise<Result> {
    const { account } = request;
    const admit = (): Promise<void> => this.admit(request);
    const admission = this.lastAdmission.get(account)?.then(admit, admit) ?? admit();
    this.lastAdmission.set(account, admission);
    try {
      await admission;
      return await create();
    } finally {
      this.underWay.delete(request);
      if (this.lastAdmission.get(account) === admission) this.lastAdmission.delete(account);
    }
  }

  private async admit(request: NewBucket): Promise<void> {
    const { account, name, limit } = request;
    // Read before the records, so that one that finishes meanwhile is in either.
    const begun = [...this.underWay].filter((other) => other.account === account).map((other) => other.name);
    const others = new Set([...begun, ...(await this.recordedNames(account, limit))]);
    others.delete(name);
    if (others.size >= limit) throw new StoreError("TooManyBuckets");
    this.underWay.add(request);
  }
}
