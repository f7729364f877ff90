import type { Progress } from "../source.js";

/**
 * `mended` is exactly what was there. `older` came from a backup, and may have changed or been deleted since.
 * `accepted` is damaged, and now counts as right.
 */
export type Outcome = "mended" | "older" | "lost" | "corrected" | "rebuilt" | "accepted" | "skipped";

/** How a repair tells what it does. */
export interface Report {
  onOutcome(outcome: Outcome, description: string): void;
  onProgress(progress: Progress): void;
}
