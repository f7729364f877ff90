import { existsSync } from "node:fs";
import type { Engine } from "../../dist/src/http/types.js";

/** Where there is a build it must load. Later Nodes have none, unless the upstream package has been installed. */
export const HAS_UWS = Number.parseInt(process.versions.node, 10) <= 22 || existsSync("node_modules/uWebSockets.js");

export const ENGINES: Engine[] = HAS_UWS ? ["uws", "node"] : ["node"];
export const DEFAULT_ENGINE = ENGINES[0];
