import type { ObjectAttributes } from "./model.js";

export function hasExpired({ deleteAt }: ObjectAttributes): boolean {
  return deleteAt !== undefined && deleteAt <= Date.now();
}
