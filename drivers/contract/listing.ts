/** Names in UTF-8 byte order that start with `prefix` and come after `after`. */
export interface NameQuery {
  prefix: string;
  after: string;
  limit: number;
}

/** Keys that have `delimiter` past the prefix are rolled up. A rolled-up prefix at or before `after` is left out. */
export interface ListQuery extends NameQuery {
  delimiter: string;
  /** The caller needs each object's attributes. */
  detailed?: boolean;
}

export interface Page<Item> {
  items: Item[];
  prefixes: string[];
  /** The last key or prefix of the page, if more follow. */
  next?: string;
}
