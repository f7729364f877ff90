import type { Driver } from "../../drivers/driver.js";
import type { Accounts } from "../access/accounts.js";
import type { CorsRule } from "../base/bucket-settings.js";
import type { Log } from "../base/log.js";

/** What every API works on. */
export interface Store {
  driver: Driver;
  accounts: Accounts;
  log: Log;
  /** For buckets with no CORS rules of their own. */
  defaultCors?: CorsRule;
}

export const MAX_UPLOAD_BYTES = 5 * 1024 ** 3;
