/** What is found damaged, how it is named, and the list of it in the catalog. */
import { DamageError } from "../../src/base/errors.js";
import type { Database } from "../sqlite/database.js";
import { type BucketRow, type PartRow, type RecordRow, type UploadRow, type VersionRow, wholeOr0 } from "./rows.js";
import { isIntact, keepsIdentity, type Sealed, type SealedTable } from "./seals.js";
import { versionIdOf } from "./version-ids.js";

/** Something that a user knows by name. */
export interface Subject {
  kind: "version" | "part" | "upload" | "bucket" | "record" | "log";
  /** With `kind`, these three tell it from all others. Each is 0 or empty where it does not apply. */
  bucket: number;
  key: string;
  id: number;
  name: Record<string, string | number>;
}

/** A body, as the row that owns it describes it. */
export interface Claim {
  blob: number;
  size: number;
  etag: string;
}

/** What a backup would have to supply. */
export type Wound = Claim | { table: SealedTable; row: Sealed };

/** Something stored is wrong, and it is not yet known whose it is. */
export class Fault extends Error {
  constructor(
    message: string,
    readonly wound: Wound,
  ) {
    super(message);
  }
}

export interface Finding {
  subject: Subject;
  cause: string;
  wound?: Wound;
}

export const ROW_MISMATCH = "its row in the catalog does not match its checksum";

/** Names are quoted, so that they stay text. */
export function nameOf({ name }: Pick<Subject, "name">): string {
  const isId = (field: string, value: unknown): boolean =>
    ["version", "upload"].includes(field) && /^\w+$/.test(`${value}`);
  const jointBefore = (field: string): string => (field === "upload" && "part" in name ? " of " : ", ");
  return Object.entries(name)
    .map(
      ([field, value], at) =>
        `${at ? jointBefore(field) : ""}${field} ${isId(field, value) ? value : JSON.stringify(value)}`,
    )
    .join("");
}

export const describe = ({ subject, cause }: Finding): string => `${nameOf(subject)}: ${cause}`;

export class Damage extends DamageError {
  constructor(readonly finding: Finding) {
    super(describe(finding));
  }
}

function within(
  sql: Database,
  row: Pick<VersionRow, "bucket" | "key">,
  more: Subject["name"],
): Pick<Subject, "bucket" | "key" | "name"> {
  const [bucket, key] = [wholeOr0(row.bucket), String(row.key)];
  const home = sql.get<BucketRow>("SELECT account, name FROM buckets WHERE id = ?", bucket);
  return {
    bucket,
    key,
    name: { account: String(home?.account ?? ""), bucket: String(home?.name ?? ""), key, ...more },
  };
}

type VersionName = Pick<VersionRow, "bucket" | "key" | "seq" | "versioned" | "vid">;

export function versionSubject(sql: Database, row: VersionName): Subject {
  const id = wholeOr0(row.seq);
  return { kind: "version", id, ...within(sql, row, { version: String(versionIdOf({ ...row, seq: id })) }) };
}

export function subjectOf(sql: Database, table: SealedTable, row: object): Subject {
  if (table === "objects" || table === "history") return versionSubject(sql, row as VersionRow);
  if (table === "buckets") {
    const { id, account, name } = row as BucketRow;
    return {
      kind: "bucket",
      bucket: wholeOr0(id),
      key: "",
      id: 0,
      name: { account: String(account), bucket: String(name) },
    };
  }
  if (table === "uploads") {
    const upload = row as UploadRow;
    return { kind: "upload", id: wholeOr0(upload.id), ...within(sql, upload, { upload: String(upload.upload_id) }) };
  }
  if (table === "parts") {
    const { upload: id, number, blob } = row as PartRow;
    const upload = sql.get<UploadRow>("SELECT * FROM uploads WHERE id = ?", wholeOr0(id));
    const name = { part: wholeOr0(number), upload: String(upload?.upload_id ?? "") };
    return { kind: "part", id: wholeOr0(blob), ...within(sql, upload ?? { bucket: 0, key: "" }, name) };
  }
  const key = table === "records" ? String((row as RecordRow).name) : table;
  return { kind: "record", bucket: 0, key, id: 0, name: { record: key } };
}

export function rowDamage(sql: Database, table: SealedTable, row: Sealed): Damage {
  return new Damage({ subject: subjectOf(sql, table, row), cause: ROW_MISMATCH, wound: { table, row } });
}

/** Gives the row back, or throws `Damage`. */
export function intact<Row extends Sealed | undefined>(sql: Database, table: SealedTable, row: Row): Row {
  if (row && !isIntact(table, row)) throw rowDamage(sql, table, row);
  return row;
}

/** Throws `Damage` unless the row is at least the one that it says it is. */
export function requireIdentity(sql: Database, table: SealedTable, row: Sealed | undefined): void {
  if (row && !keepsIdentity(table, row)) throw rowDamage(sql, table, row);
}

/** Its `key` is the last commit before the loss, by which a repair tells whether a backup has more. */
export function lostCommitsFinding(count: number, upTo: number): Finding {
  return {
    subject: { kind: "log", bucket: 0, key: String(upTo - count), id: upTo, name: { file: "cistern.db-wal" } },
    cause: `the catalog's log was damaged or missing, and the last ${count} commits are lost, with every write and delete in them`,
  };
}
