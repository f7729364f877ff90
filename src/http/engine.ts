import type { Engine } from "./types.js";
import { loadUws } from "./uws/binding.js";

export interface EngineChoice {
  engine: Engine;
  /** One line for the log, when the faster engine was not to be had. */
  fallbackReason?: string;
}

/**
 * Call on the main thread before any other listens: the binary reads its settings from the real environment, once,
 * and a worker has only a copy of that.
 */
export async function chooseEngine(wanted: Engine | undefined): Promise<EngineChoice> {
  if (wanted === "node") return { engine: "node" };
  try {
    await loadUws();
    return { engine: "uws" };
  } catch (error) {
    if (wanted === "uws") throw error;
    return {
      engine: "node",
      fallbackReason: `Serving through node:http, which is slower. ${(error as Error).message}`,
    };
  }
}
