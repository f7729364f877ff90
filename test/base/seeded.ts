import fc from "fast-check";

/** Checks a property on the same inputs in every run. Set TEST_SEED for others. */
export function check(property, numRuns = 200) {
  return fc.assert(property, { seed: Number(process.env.TEST_SEED ?? 20_260), numRuns });
}
