import { hasCode } from "./errors.js";

const MAX_ATTEMPTS = 8;

/** Repeats a look-then-write whose object was replaced in between. */
export async function retryOnConflict<Result>(attempt: () => Promise<Result>): Promise<Result> {
  for (let attempts = 1; ; attempts++) {
    try {
      return await attempt();
    } catch (error) {
      if (attempts === MAX_ATTEMPTS || !hasCode(error, "ConditionalRequestConflict")) throw error;
    }
  }
}
