import type { Log } from "../src/base/log.js";
import type { Driver } from "./driver.js";
import type { DriverLink } from "./host.js";
import { guardPublications } from "./publication-guard.js";

/** Drivers load on demand, so that a thread pays only for the one in use. */
async function load(link: DriverLink, log: Log): Promise<Driver> {
  if (link.type === "module") return (await import("./outside/driver.js")).openOutsideDriver(link);
  if (link.type === "s3") return (await import("./s3/driver.js")).openS3Driver(link, log);
  return new (await import("./fs/driver.js")).FsDriver(link, log);
}

export async function openDriver(link: DriverLink, log: Log): Promise<Driver> {
  return guardPublications(await load(link, log), log);
}
