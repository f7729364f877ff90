import { resolveConfig } from "./config/resolve.js";
import type { Settings } from "./config/schema.js";
import { launch } from "./server/launch.js";
import type { Server } from "./server/server.js";

export type { Server, Settings };

/** Starts a server from settings of the configuration file's shape. Environment variables are not read. */
export async function startServer(settings: Settings = {}): Promise<Server> {
  return launch(resolveConfig(settings));
}
