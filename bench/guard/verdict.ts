import { median } from "../report.js";
import type { Sample } from "../tools/tool.js";

/** By what share a figure may be worse on a quiet machine: time per request for the rate, and latency for p99. */
const MARGINS = { rate: 0.1, p99: 0.25 };
/** Three median absolute deviations are about two standard deviations. */
const NOISE_DEVIATIONS = 3;

export interface Verdict {
  figure: keyof typeof MARGINS;
  /** How many times worse than the baseline: the median over the rounds. */
  worse: number;
  /** The margin, widened by how much the rounds disagree. */
  allowed: number;
  regressed: boolean;
}

/** Compares round with round, so that drift which both builds meet cancels out. */
export function judge(baseline: Sample[], candidate: Sample[]): Verdict[] {
  if (baseline.length === 0 || baseline.length !== candidate.length)
    throw new Error("Both builds need the same rounds.");
  return (["rate", "p99"] as const).map((figure) => {
    const direction = figure === "rate" ? -1 : 1;
    const logs = baseline.map(
      (before, round) => direction * Math.log((candidate[round] as Sample)[figure] / before[figure]),
    );
    const middle = median(logs);
    const noise = (NOISE_DEVIATIONS * median(logs.map((log) => Math.abs(log - middle)))) / Math.sqrt(logs.length);
    const worse = Math.exp(middle);
    const allowed = (1 + MARGINS[figure]) * Math.exp(noise);
    // A figure that is not a number must not pass.
    return { figure, worse, allowed, regressed: !(worse <= allowed) };
  });
}
