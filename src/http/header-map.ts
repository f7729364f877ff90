import type { HeaderMap } from "../base/model.js";

/** With no prototype at all, V8 would keep the headers in a hash table, which is slow to walk. */
const NOTHING_INHERITED: object = Object.create(null);

export const emptyHeaders = (): HeaderMap => Object.create(NOTHING_INHERITED);
