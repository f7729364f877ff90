import type { MessagePort } from "node:worker_threads";
import type { Log } from "../src/base/log.js";
import type { FsLink } from "./fs/link.js";
import type { FsOptions } from "./fs/options.js";
import type { OutsideLink, OutsideSpec } from "./outside/protocol.js";
import type { S3Link } from "./s3/link.js";
import type { S3Options } from "./s3/options.js";

export type DriverSpec = { type: "fs"; option: FsOptions } | { type: "s3"; option: S3Options } | OutsideSpec;

/** What a thread needs to open the driver. It can be sent to a worker. */
export type DriverLink = FsLink | S3Link | OutsideLink;

/** The part of a driver that exists once a process: its worker pools and its hold on the storage. */
export interface DriverHost {
  /** Whether it has just made an empty store. */
  isNewStore?: boolean;
  /** Each thread needs a link of its own. */
  link(): { link: DriverLink; transfer: MessagePort[] };
  /** Close the drivers first. */
  close(): Promise<void>;
}

export async function startDriverHost(spec: DriverSpec, log: Log): Promise<DriverHost> {
  if (spec.type === "module") return (await import("./outside/host.js")).startOutsideHost(spec, log);
  if (spec.type === "s3") return (await import("./s3/host.js")).startS3Host(spec.option, log);
  return (await import("./fs/host.js")).startFsHost(spec.option, log);
}
