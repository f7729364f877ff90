import { createRequire } from "node:module";

// The path is that from dist/src/server.
export const VERSION: string = createRequire(import.meta.url)("../../../package.json").version;
