import { createRequire } from "node:module";

const require = createRequire(import.meta.url);

/** Loads a package when it is first needed. Each thread would otherwise pay for it, in time and memory, at its start. */
export function onFirstUse<Package, Built = Package>(name: string, build?: (loaded: Package) => Built): () => Built {
  let built: Built | undefined;
  return () => {
    built ??= build ? build(require(name)) : (require(name) as Built);
    return built;
  };
}
