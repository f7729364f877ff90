import type { Driver } from "../../drivers/driver.js";
import { Accounts, isAdministrator } from "../access/accounts.js";
import { Registry } from "../access/registry.js";
import { Tokens } from "../access/tokens.js";
import { bySignature } from "../admin/authenticate.js";
import type { ConsoleParts } from "../admin/console/call.js";
import { withConsole } from "../admin/console/pipeline.js";
import { createAdminApi } from "../admin/pipeline.js";
import type { Log } from "../base/log.js";
import { createCdnDelivery, isDeliveryPath } from "../cdn/delivery.js";
import { DeliveryLog } from "../cdn/delivery-log.js";
import { createCdnManagement, isManagementPath } from "../cdn/management.js";
import { removePublications } from "../cdn/publications.js";
import { accountRecord } from "../cloudfiles/metadata.js";
import { createCloudFilesApi } from "../cloudfiles/pipeline.js";
import type { Handler, HttpRequest } from "../http/types.js";
import { parseAddress, subdomainOf } from "../s3/address.js";
import type { S3Settings } from "../s3/call.js";
import { createS3Api, identify } from "../s3/pipeline.js";
import { createWebsites } from "../s3/website/serve.js";
import { ruleForOrigins } from "../store/cors.js";
import { withQuotas } from "../store/quota-guard.js";
import type { Store } from "../store/store.js";
import { Admission } from "./admission.js";
import { namesBucket } from "./bucket-host.js";
import { startDeclaredBuckets, type ThreadRole } from "./declared-buckets.js";
import { VERSION } from "./version.js";

export interface Apis {
  store: Store;
  /** S3, websites and CDN delivery. */
  s3: Handler;
  /** Cloud Files and CDN management. */
  cloudFiles: Handler;
  /** The admin API and the console. */
  admin: Handler;
  /** What `/~config` asks. */
  readiness: Pick<Driver, "checkHealth">;
  /** Undefined for an unsigned request. Throws for a bad signature. */
  isRoot(request: HttpRequest): boolean | undefined;
  close(): Promise<void>;
}

interface ApiParts extends Pick<ConsoleParts, "config" | "failedSignIns" | "figures"> {
  driver: Driver;
  log: Log;
  role: ThreadRole;
}

const CONSOLE_FILES = new URL("../../console/", import.meta.url);

/** Puts one thread's APIs together over its driver. */
export async function createApis({ driver, log, role, ...parts }: ApiParts): Promise<Apis> {
  const { config } = parts;
  const registry = new Registry(driver, log, `${config.host} ${config.port}`);
  await registry.start();
  const accounts = new Accounts({ id: config.keyID, secret: config.secretID }, config.accounts, registry);
  const store: Store = {
    driver: withQuotas(driver, registry),
    accounts,
    log,
    defaultCors: ruleForOrigins(config.corsOrigins),
  };
  const readiness = await startDeclaredBuckets({ config, store, registry, ...role }).catch((error: unknown) => {
    registry.close();
    throw error;
  });
  const tokens = new Tokens(accounts, "cf");
  const { region, domain, websiteDomain, maxBuckets } = config;
  const { publicUrl, maxContainers } = config.cloudFiles;
  const authDisabled = config.auth === "disabled";

  const settings: S3Settings = { region, domain, maxBuckets, authDisabled };
  const s3 = createS3Api(store, settings);
  const cloudFiles = createCloudFilesApi(store, { publicUrl, maxContainers, authDisabled }, tokens);
  const management = createCdnManagement(
    store,
    {
      ...config.cdn,
      url: config.cdn.url ?? config.publicUrl,
      domain,
      deliveryPort: config.port,
      deliverySecure: config.tls !== undefined,
      authDisabled,
    },
    tokens,
  );
  const deliveryLog = new DeliveryLog(store, { logFlushSeconds: config.cdn.logFlushSeconds, maxContainers });
  const delivery = createCdnDelivery(store, deliveryLog);
  const websites = createWebsites(store);
  const admission = new Admission(config.requestMemoryBytes);
  const signerOf = (request: HttpRequest) =>
    identify(store, { ...settings, authDisabled: false }, request, parseAddress(request, domain)).signer;
  const forgetSettings = async (account: string): Promise<void> => {
    await driver.changeRecord(accountRecord(account), () => undefined);
    await removePublications(driver, account);
  };
  const service = { store, registry, forgetSettings };
  const admin = withConsole(createAdminApi(service, bySignature(signerOf)), {
    ...parts,
    ...service,
    version: VERSION,
    files: CONSOLE_FILES,
    s3: admission.guard("s3", s3),
    cdnAs: (key) => (request) =>
      management({ ...request, headers: { "x-auth-token": tokens.issue(key), ...request.headers } }),
  });
  return {
    store,
    readiness,
    s3: admission.guard("s3", (request) => {
      const site = subdomainOf(request.headers.host, websiteDomain);
      if (site !== undefined) return websites(request, site);
      return isDeliveryPath(request.path) && !namesBucket(request, config) ? delivery(request) : s3(request);
    }),
    cloudFiles: admission.guard("cloudFiles", (request) =>
      isManagementPath(request.path) ? management(request) : cloudFiles(request),
    ),
    admin,
    isRoot(request) {
      const signer = signerOf(request);
      return signer && isAdministrator(signer.key);
    },
    close() {
      readiness.close();
      return deliveryLog.close().finally(() => registry.close());
    },
  };
}
