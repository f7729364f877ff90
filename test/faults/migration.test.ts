import { createHash } from "node:crypto";
import { cpSync, existsSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { catalogPath } from "../../dist/workers/catalog/format.js";
import { Database } from "../../dist/workers/sqlite/database.js";
import * as sent from "../fixtures/format-1-contents.mjs";
import { cistern, query, scratch, unpackFixture } from "../maintenance/rig.js";
import { runProgram } from "../support/programs.js";
import { mountLoopDisk } from "./support/loop-disk.js";
import { IS_LONG, randomSource } from "./support/random.js";
import { roundCount } from "./support/rounds.js";
import { withVictim } from "./support/victim.js";

/** Enough that the migration spills into the log before it commits. */
const COPIES = 30_000;
const KILLS = roundCount(IS_LONG ? 60 : 3);
const CUTS = roundCount(IS_LONG ? 20 : 2);
const VERSIONS = "bucket, key, seq, versioned, size, etag, modified, owner, expires, blob, detail";
const CONTENTS = [
  // One object of the fixture has expired, and a server removes it.
  `SELECT ${VERSIONS} FROM objects WHERE key != 'expired'`,
  `SELECT ${VERSIONS} FROM history`,
  "SELECT id, account, name, created, settings FROM buckets ORDER BY id",
  "SELECT id, bucket, key, upload_id, initiated, detail FROM uploads ORDER BY id",
  "SELECT upload, number, size, etag, modified, checksum, blob FROM parts",
  "SELECT blob, position, piece, checksum FROM extents",
  "SELECT name, value FROM records",
];

function withCatalog(data: string, use: (catalog: Database) => unknown) {
  const catalog = new Database(catalogPath(data));
  try {
    return use(catalog);
  } finally {
    catalog.close();
  }
}

const digestOf = (data: string) =>
  withCatalog(data, (catalog) =>
    CONTENTS.map((select) =>
      createHash("md5")
        .update(JSON.stringify(catalog.tuples(select)))
        .digest("hex"),
    ),
  );

async function enlargedFixture() {
  const data = await unpackFixture();
  withCatalog(data, (catalog) =>
    catalog.exec(`
      CREATE TEMP TABLE model AS SELECT * FROM objects WHERE key = 'inline é';
      WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < ${COPIES})
      INSERT INTO objects SELECT bucket, 'copy-' || n, last + n, 0, size, etag, modified, owner, expires, blob, detail
        FROM numbers, model, counter;
      UPDATE counter SET last = last + ${COPIES};
      UPDATE blobs SET refs = refs + ${COPIES} FROM model WHERE id = blob;
      UPDATE buckets SET objects = objects + ${COPIES}, bytes = bytes + ${COPIES} * size, stored = stored + ${COPIES} * size
        FROM model WHERE id = bucket;`),
  );
  return data;
}

/** Looks at a copy, since opening a catalog recovers its log. */
async function formatIn(data: string) {
  const copy = join(await scratch(), "copy");
  cpSync(data, copy, { recursive: true, filter: (path) => !path.includes("/blobs") });
  return query(copy, "PRAGMA user_version")[0];
}

async function catalogIsOpen(data: string) {
  await expect.poll(() => existsSync(`${catalogPath(data)}-wal`), { timeout: 60_000, interval: 2 }).toBe(true);
  return performance.now();
}

async function interrupt(name: string, data: string, rounds: number, afterKill = async () => {}) {
  const original = await enlargedFixture();
  const expected = digestOf(original);
  const random = randomSource(name);
  const reset = async () => {
    rmSync(data, { recursive: true, force: true });
    cpSync(original, data, { recursive: true });
    await runProgram("sync", ["-f", dirname(data)]);
  };
  const formats: number[] = [];
  let startMs = 0;
  await reset();
  // The first round is not interrupted, and tells how long a start takes.
  for (let round = 0; round <= rounds; round++) {
    if (round > 0) {
      await reset();
      const share = (round - 1 + random.between(0, 100) / 100) / rounds;
      await withVictim(data, () => catalogIsOpen(data).then(() => sleep(startMs * share ** 2)));
      await afterKill();
      formats.push(await formatIn(data));
    }
    await withVictim(data, async (victim) => {
      const opened = await catalogIsOpen(data);
      const client = await victim.serving();
      startMs ||= performance.now() - opened;
      expect((await client.s3("GET", "/plain/multipart")).bytes.equals(Buffer.concat(sent.PARTS))).toBe(true);
      expect((await client.s3("GET", `/plain/copy-${COPIES}`)).bytes).toEqual(Buffer.from(sent.INLINE));
    });
    expect(digestOf(data), `round ${round}`).toEqual(expected);
    const { code, stdout } = await cistern("check", "--data", data);
    expect(code, `round ${round}: ${stdout}`).toBe(0);
  }
  console.log(`${rounds} ${name} left these formats:`, formats.join(" "));
}

test(`format 1 opens whole after ${KILLS} kills during its migration`, async () => {
  await interrupt("kills", join(await scratch(), "data"), KILLS);
});

test(`format 1 opens whole after ${CUTS} power cuts during its migration`, async () => {
  const { data, cutPower } = await mountLoopDisk();
  await interrupt("power cuts", data, CUTS, cutPower);
});
