import type { Upkeep } from "../../drivers/driver.js";
import { reportFailure } from "../base/failures.js";
import type { Log } from "../base/log.js";
import { currentDriver } from "../config/current-driver.js";
import type { Config } from "../config/schema.js";
import { isRead, methodNotAllowed } from "../http/methods.js";
import type { Handler, HttpRequest, HttpResponse } from "../http/types.js";
import { errorResponse } from "../s3/xml/errors.js";
import { namesBucket } from "./bucket-host.js";
import { type Probe, probeOf } from "./probes.js";
import { VERSION } from "./version.js";

const PATHS = ["/~config", "/%7Econfig", "/%7econfig"];
const SECRET_SETTING = /secret|password|token|^key$/i;

export type Phase = "starting" | "serving" | "draining";

export interface ConfigEndpointParts {
  config: Config;
  driver: Pick<Upkeep, "checkHealth">;
  log: Log;
  phase(): Phase;
  isRoot(request: HttpRequest): boolean | undefined;
}

/** Serves `/~config` and the other health checks, and passes every other request on. */
export function withConfigEndpoint(next: Handler, parts: ConfigEndpointParts): Handler {
  return (request) => {
    const probe = probeOf(request);
    if ((!probe && !PATHS.includes(request.path)) || namesBucket(request, parts.config)) return next(request);
    return probe ? answerProbe(probe, parts) : answer(request, parts);
  };
}

/** Liveness asks nothing of the driver: a restart would not bring a backend back. */
async function answerProbe(probe: Probe, parts: ConfigEndpointParts): Promise<HttpResponse> {
  const isWell = probe === "live" || (await statusOf(parts)) === "ok";
  return { status: isWell ? 200 : 503, operation: "Config", headers: { "cache-control": "no-store" } };
}

async function answer(request: HttpRequest, parts: ConfigEndpointParts): Promise<HttpResponse> {
  try {
    if (!isRead(request)) throw methodNotAllowed(["GET", "HEAD"]);
    const root = parts.isRoot(request);
    const status = await statusOf(parts);
    const document = root
      ? { ...parts.config, warnings: undefined }
      : { status, version: VERSION, driver: currentDriver(parts.config).type };
    return {
      status: status === "ok" ? 200 : 503,
      operation: "Config",
      headers: { "content-type": "application/json", "cache-control": "no-store" },
      body: `${JSON.stringify(document, dropSecrets)}\n`,
    };
  } catch (error) {
    return errorResponse(reportFailure(error, parts.log, "/~config failed"));
  }
}

async function statusOf({ driver, log, phase }: ConfigEndpointParts): Promise<Phase | "ok" | "unavailable"> {
  if (phase() !== "serving") return phase();
  try {
    await driver.checkHealth();
    return "ok";
  } catch (error) {
    log.warn({ err: error }, "The driver cannot serve");
    return "unavailable";
  }
}

function dropSecrets(this: { type?: unknown }, name: string, value: unknown): unknown {
  // An outside module may keep a secret under any name.
  if (name === "option" && this.type === "module") return undefined;
  return typeof value === "string" && SECRET_SETTING.test(name) ? undefined : value;
}
