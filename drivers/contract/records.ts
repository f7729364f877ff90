import type { NameQuery } from "./listing.js";

export interface RecordStorage {
  /** Records are small JSON values of the server's own. One that another gateway changed may be two seconds old. */
  getRecord<Value>(name: string): Promise<Value | undefined>;
  /** Atomic, like `updateBucket`. Undefined stands for no record. Resolves with the new value. */
  changeRecord<Value>(
    name: string,
    change: (value: Value | undefined) => Value | undefined,
  ): Promise<Value | undefined>;
  listRecords<Value>(query: NameQuery): Promise<{ name: string; value: Value }[]>;
}
