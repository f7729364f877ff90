import type { AccountUsage, Usage } from "../src/base/model.js";

export function totalUsage(buckets: Usage[]): AccountUsage {
  return {
    buckets: buckets.length,
    objects: buckets.reduce((sum, { objects }) => sum + objects, 0),
    bytes: buckets.reduce((sum, { bytes }) => sum + bytes, 0),
  };
}
