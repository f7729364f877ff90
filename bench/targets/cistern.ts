import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { certificateFor } from "./certificate.js";
import { type Child, freePorts, startChild } from "./child.js";
import { type CloudFilesService, cloudFilesTarget } from "./cloud-files.js";
import { DEFAULT_REGION, type S3Service, s3Target } from "./s3.js";
import type { Api, Target } from "./target.js";

const OWN_DIST = fileURLToPath(new URL("../..", import.meta.url));
const LISTENERS = 3;

export interface CisternOptions {
  /** The API under measurement, whose listener is waited for. */
  api: Api;
  folder: string;
  config?: string;
  https?: boolean;
  /** The build to run, if not this one. */
  dist?: string;
  startTimeoutMs?: number;
}

export interface Cistern extends Child {
  service: S3Service;
  cloudFiles: CloudFilesService;
  adminUrl: string;
}

/** Runs `cistern serve`. The caller's `CISTERN_*` variables are dropped, so only `config` changes a default. */
export async function startCistern(options: CisternOptions): Promise<Cistern> {
  const { api, folder, config, dist = OWN_DIST, startTimeoutMs } = options;
  if (options.https && api !== "s3") throw new Error("--https is for the S3 profiles.");
  const port = await freePorts(LISTENERS);
  const [url = "", cloudFilesUrl = "", adminUrl = ""] = [0, 1, 2].map(
    (offset) => `${options.https ? "https" : "http"}://127.0.0.1:${port + offset}`,
  );
  const tls = options.https ? await certificateFor(url, folder) : undefined;
  const key = { id: "BENCH", secret: randomBytes(20).toString("hex") };
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("CISTERN_"));
  const flags = ["--data", join(folder, "data"), "--host", "127.0.0.1", "--port", String(port)];
  const child = await startChild({
    command: process.execPath,
    args: [join(dist, "src/cli/bin.cjs"), "serve", ...flags, ...(config ? ["--config", config] : [])],
    env: {
      ...Object.fromEntries(inherited),
      CISTERN_ACCESS_KEY: key.id,
      CISTERN_SECRET_KEY: key.secret,
      CISTERN_TLS_CERT: tls?.cert,
      CISTERN_TLS_KEY: tls?.key,
    },
    readyUrl: `${api === "s3" ? url : cloudFilesUrl}/~config`,
    startTimeoutMs,
  });
  const cloudFiles = { authUrl: `${cloudFilesUrl}/auth/v1.0`, user: key.id, key: key.secret };
  return {
    ...child,
    service: { url, key, region: DEFAULT_REGION },
    cloudFiles,
    adminUrl,
  };
}

export async function cisternTarget(options: CisternOptions): Promise<Target> {
  const server = await startCistern(options);
  const target = await (options.api === "s3"
    ? s3Target("cistern", server.service)
    : cloudFilesTarget("cistern", server.cloudFiles));
  return {
    ...target,
    pid: server.pid,
    async stop() {
      try {
        // A configuration file may name storage that outlives the folder.
        if (options.config) await target.stop();
      } finally {
        await server.stop();
      }
    },
  };
}
