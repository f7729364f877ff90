import type { ListQuery } from "../../../drivers/driver.js";
import { isoDate } from "../../base/dates.js";
import { compareNames } from "../../base/names.js";
import { listingLimit } from "../../http/listings.js";

export interface Bounds extends ListQuery {
  /** Whether a name comes before `end_marker`. */
  isBeforeEnd(name: string): boolean;
}

export function boundsFrom(query: Map<string, string>): Bounds {
  const end = query.get("end_marker");
  return {
    prefix: query.get("prefix") ?? "",
    delimiter: query.get("delimiter") ?? "",
    after: query.get("marker") ?? "",
    limit: listingLimit(query),
    isBeforeEnd: (name) => !end || compareNames(name, end) < 0,
  };
}

/** Microseconds, and no zone. */
export const listedTime = (time: number): string => `${isoDate(time).slice(0, -1)}000`;
