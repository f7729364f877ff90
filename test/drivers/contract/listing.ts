import fc from "fast-check";
import { expect, test } from "vitest";
import { BACKEND } from "../../support/backend.js";
import { EVERYTHING, md5, newBucket, put } from "../fixtures.js";

const SEED = 20_110_912;
/** Each page is a request to a backend, and `npm test` has to stay short. */
const RUNS = BACKEND === "cistern" ? 4 : 25;

// "0" follows "/". U+FF5E and U+1F600 sort one way in UTF-8 and the other in UTF-16. U+D7FF and U+10FFFF have no
// plain successor, and "%" and "_" are wildcards in SQL.
const rareLetter = fc.constantFrom("0", "A", "%", "_", "é", "\ud7ff", "\uff5e", "\u{1f600}", "\u{1f601}", "\u{10ffff}");
const letter = fc.oneof(fc.constantFrom("a", "b", "/"), rareLetter);
const text = (minLength: number, maxLength: number) => fc.string({ unit: letter, minLength, maxLength });

const byUtf8 = (left: string, right: string) => Buffer.compare(Buffer.from(left), Buffer.from(right));

/** The whole listing, found by looking at every key. */
function model(keys: string[], { prefix, delimiter, after }) {
  const entries = new Map<string, "key" | "prefix">();
  for (const key of keys.filter((key) => key.startsWith(prefix))) {
    const cut = delimiter === "" ? -1 : key.indexOf(delimiter, prefix.length);
    if (cut < 0) entries.set(key, "key");
    else entries.set(key.slice(0, cut + delimiter.length), "prefix");
  }
  return [...entries].filter(([name]) => byUtf8(name, after) > 0).sort(([left], [right]) => byUtf8(left, right));
}

async function expectPages(driver, bucket, keys: string[], query) {
  const remaining = model(keys, query);
  let after = query.after;
  do {
    const expected = remaining.splice(0, query.limit);
    const names = (wanted: string) => expected.filter(([, kind]) => kind === wanted).map(([name]) => name);
    const page = await driver.listObjects(bucket, { ...query, after });
    expect(
      { keys: page.items.map((item) => item.key), prefixes: page.prefixes, next: page.next },
      JSON.stringify({ ...query, after }),
    ).toEqual({
      keys: names("key"),
      prefixes: names("prefix"),
      next: remaining.length > 0 ? expected.at(-1)![0] : undefined,
    });
    after = page.next;
  } while (after !== undefined);
}

export function listingCases(subject) {
  test("entries describe their objects, in UTF-8 byte order", async () => {
    const { driver, bucket, at } = subject;
    for (const key of ["\u{1f600}", "\uff5e", "gone", "z"]) await put(driver, at(key), key);
    await driver.deleteObject(at("gone"), {});
    expect((await driver.listObjects(bucket, EVERYTHING)).items).toMatchObject(
      ["z", "\uff5e", "\u{1f600}"].map((key) => ({
        key,
        size: Buffer.byteLength(key),
        etag: md5(Buffer.from(key)),
        modified: expect.any(Number),
      })),
    );
  });

  test("a marker inside a rolled-up prefix skips the whole prefix", async () => {
    const { driver, bucket, at } = subject;
    for (const key of ["a/1", "a/2", "a0", "b/1"]) await put(driver, at(key), "");
    const page = await driver.listObjects(bucket, { ...EVERYTHING, delimiter: "/", after: "a/1" });
    expect(page).toMatchObject({ items: [{ key: "a0" }], prefixes: ["b/"] });
  });

  test("every page agrees with a simple model", async () => {
    const { driver } = subject;
    const keySets = fc.uniqueArray(text(1, 5), { maxLength: 60, size: "max" });
    const query = fc.record({
      prefix: fc.oneof(fc.constant(""), text(1, 1), text(1, 2)),
      delimiter: fc.oneof(fc.constantFrom("", "/"), text(1, 2)),
      after: fc.oneof(fc.constant(""), text(1, 3)),
      limit: fc.integer({ min: 1, max: 12 }),
    });
    const queries = fc.array(query, { minLength: 1, maxLength: 60, size: "max" });
    await fc.assert(
      fc.asyncProperty(keySets, queries, async (keys, queries) => {
        const bucket = await newBucket(driver);
        await Promise.all(keys.map((key) => put(driver, { bucket, key }, "")));
        for (const query of queries) await expectPages(driver, bucket, keys, query);
      }),
      { seed: SEED, numRuns: RUNS, endOnFailure: BACKEND !== undefined },
    );
  });
}
