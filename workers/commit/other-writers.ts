import { beginChanges, endChanges, type SharedMemory } from "../catalog/shared-state.js";
import type { Database } from "../sqlite/database.js";
import { type Disk, Ledger } from "./ledger.js";
import { forgetQuotas } from "./quotas.js";

/**
 * A repair writes to the catalog from another process, and cannot move the stamps. The returned function, called
 * between transactions, drops all that the server has cached if that has happened.
 */
export function watchOtherWriters({ sql, disk, shared }: { sql: Database; disk: Disk; shared: SharedMemory }) {
  let seen: unknown;
  return (): void => {
    const version = sql.pragma("data_version");
    if (version !== (seen ?? version)) {
      beginChanges(shared, shared.stamps.keys());
      endChanges(shared, shared.stamps.keys());
      forgetQuotas(new Ledger(sql, disk));
    }
    seen = version;
  };
}
