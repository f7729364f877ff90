import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { backUpFolder } from "../../dist/drivers/fs/maintenance/backup/index.js";
import { LARGE, manyOf, storeWith } from "./backup-rig.js";
import { query, scratch } from "./rig.js";

const QUIET = { extraFiles: [], onProgress() {}, onDamage() {}, onNotice() {} };

test("no zeroed page of the catalog that held something passes as complete", async () => {
  const { data, stop } = await storeWith({ ...manyOf(60, 10), "over several pages": 20_000, large: LARGE });
  await stop();
  expect(query(data, "PRAGMA freelist_count")).toEqual([0]);
  const [pageSize] = query(data, "PRAGMA page_size");
  const path = join(data, "cistern.db");
  const sound = readFileSync(path);
  const target = join(await scratch(), "backup");
  async function isComplete(catalog: Buffer) {
    rmSync(target, { recursive: true, force: true });
    writeFileSync(path, catalog);
    return backUpFolder(data, { target }, QUIET).then(
      ({ damaged }) => damaged === 0,
      (error) => void expect(error.message).toContain("cistern.db is damaged"),
    );
  }
  expect(await isComplete(sound)).toBe(true);
  for (let at = 0; at < sound.length; at += pageSize) {
    expect(await isComplete(Buffer.from(sound).fill(0, at, at + pageSize)), `page at ${at}`).toBeFalsy();
  }
});
