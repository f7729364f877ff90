import type { Driver } from "../../drivers/driver.js";
import type { Log } from "../base/log.js";
import type { Config, ListenerPort } from "../config/schema.js";
import type { Engine, Handler } from "../http/types.js";
import { withMetricsEndpoint } from "../metrics/endpoint.js";
import type { Figures } from "../metrics/figures.js";
import type { Apis } from "./apis.js";
import { type Phase, withConfigEndpoint } from "./config-endpoint.js";

/** What a front thread has to build its handlers from. */
export interface FrontParts {
  config: Config;
  driver: Driver;
  log: Log;
  apis: Apis;
  phase(): Phase;
  figures(): Promise<Figures>;
}

interface ListenerKind {
  port(config: Config): ListenerPort;
  engine(chosen: Engine): Engine;
  handler(parts: FrontParts): Handler;
}

function withStatus(next: Handler, { apis, ...parts }: FrontParts): Handler {
  return withConfigEndpoint(next, { ...parts, driver: apis.readiness, isRoot: apis.isRoot });
}

export const LISTENERS = {
  s3: {
    port: (config) => config.port,
    engine: (chosen) => chosen,
    handler: (parts) => withStatus(parts.apis.s3, parts),
  },
  cloudFiles: {
    port: (config) => config.cloudFiles.port,
    // uWebSockets.js cuts non-ASCII bytes off the ends of a header, which would damage metadata.
    engine: () => "node",
    handler: (parts) => withStatus(parts.apis.cloudFiles, parts),
  },
  admin: {
    port: (config) => config.admin.port,
    engine: () => "node",
    handler: (parts) =>
      withStatus(withMetricsEndpoint(parts.apis.admin, { ...parts, isRoot: parts.apis.isRoot }), parts),
  },
} satisfies Record<string, ListenerKind>;

export type ListenerName = keyof typeof LISTENERS;

export interface ListenerPlan {
  name: ListenerName;
  engine: Engine;
  port: number;
  /** Whether every front thread listens, or only the first. */
  sharePort: boolean;
}

/** Every listener but S3's can be switched off. */
export type ListenerPlans = { s3: ListenerPlan } & Partial<Record<ListenerName, ListenerPlan>>;
