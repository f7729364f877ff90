import type { Driver } from "../../drivers/driver.js";
import { StoreError } from "../base/errors.js";
import type { Log } from "../base/log.js";
import { ROOT_ACCOUNT } from "../base/model.js";
import type { RunningConfig } from "../config/schema.js";
import { plainError } from "../http/plain-errors.js";
import type { Handler, HttpRequest } from "../http/types.js";
import { parseAddress } from "../s3/address.js";
import type { S3Settings } from "../s3/call.js";
import { createS3Api, identify } from "../s3/pipeline.js";
import { Accounts } from "../store/accounts.js";
import type { Store } from "../store/store.js";

export interface Apis {
  store: Store;
  s3: Handler;
  cloudFiles: Handler;
  /** Undefined for an unsigned request. Throws for a bad signature. */
  isRoot(request: HttpRequest): boolean | undefined;
  close(): Promise<void>;
}

/** Puts one thread's APIs together over its driver. */
export async function createApis({
  config,
  driver,
  log,
}: {
  config: RunningConfig;
  driver: Driver;
  log: Log;
}): Promise<Apis> {
  const accounts = new Accounts({ id: config.keyID, secret: config.secretID }, config.accounts);
  const store: Store = { driver, accounts, log };
  const { region, domain, maxBuckets } = config;
  const settings: S3Settings = { region, domain, maxBuckets, authDisabled: config.auth === "disabled" };
  return {
    store,
    s3: createS3Api(store, settings),
    cloudFiles: async () => plainError(new StoreError("NotImplemented")),
    isRoot(request) {
      const { signer } = identify(store, { ...settings, authDisabled: false }, request, parseAddress(request, domain));
      return signer && signer.key.account.name === ROOT_ACCOUNT;
    },
    async close() {},
  };
}
