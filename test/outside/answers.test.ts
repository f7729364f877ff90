// What a module says of a range is checked against what it sends.
import { pino } from "pino";
import { afterAll, expect, test } from "vitest";
import { startDriverHost } from "../../dist/drivers/host.js";
import { openDriver } from "../../dist/drivers/open.js";
import { parseRange } from "../../dist/src/base/ranges.js";
import { bytesOf, EVERYTHING } from "../drivers/fixtures.js";

const log = pino({ level: "silent" });
const spec = { type: "module", module: "./test/outside/scripted-driver.mjs", option: {}, timeoutSeconds: 10 } as const;
const host = await startDriverHost(spec, log);
const driver = await openDriver(host.link().link, log);
afterAll(async () => {
  await driver.close();
  await host.close();
});

const open = (answer, options) => driver.readObject({ bucket: { name: "box" }, key: JSON.stringify(answer) }, options);
const read = async (range: string, answer) =>
  String(await bytesOf(await open(answer, { range: parseRange(`bytes=${range}`) })));
const partial = (stated: string, ...chunks: string[]) => ({ code: 206, headers: { "content-range": stated }, chunks });
const sized = (length: unknown, ...chunks: string[]) => ({ headers: { "content-length": length }, chunks });
const fault = (cause: string) => ({ code: "InternalError", cause: { message: expect.stringContaining(cause) } });

test("file_read gets options.method", async () => {
  expect(String(await bytesOf(await open({}, {})))).toBe("0123456789");
  expect((await open({}, { headOnly: true })).info.size).toBe(10);
});

test.each([
  ["3-", partial("bytes 3-9/10", "345", "6789"), "3456789"],
  ["3-", partial("bytes 3-/10", "3456789"), "3456789"],
  ["-3", partial("bytes -3/10", "789"), "789"],
  ["8-20", partial("bytes 8-20/10", "89"), "89"],
  ["3-4", partial("bytes=3-4/10", "34"), "34"],
  ["3-4", partial("bytes 2-9/10", "2", "3456789"), "34"],
  ["3-4", sized(10, "01", "234", "56789"), "34"],
])("the range %s, answered with %j, gives its bytes", async (range, answer, bytes) => {
  expect(await read(range, answer)).toBe(bytes);
});

test.each([
  [partial("bytes 3-/10", "0123456789"), "longer than the 7 bytes"],
  [partial("bytes 3-9/10", "0123456", "789"), "longer than the 7 bytes"],
  [partial("bytes 3-9/10", "345"), "ended early"],
  [partial("bytes 4-9/10", "456789"), "did not give the 7 bytes"],
  [partial("bytes 3-5/10", "345"), "did not give the 7 bytes"],
  [partial("bytes 3-9/*", "3456789"), '"bytes 3-9/*"'],
  [{ ...sized(7, "3456789"), code: 206 }, "206 without content-range"],
  [sized(7, "3456789"), "a part of the object without content-range"],
  [sized("ten", "0123456789"), "no content-length"],
])("the range 3-, answered with %j, is a fault with its cause", async (answer, cause) => {
  await expect(read("3-", answer)).rejects.toMatchObject(fault(cause));
});

test.each(["ten", "-1"])("a listing with the Size %s is a fault", async (name) => {
  await expect(driver.listObjects({ name }, EVERYTHING)).rejects.toMatchObject(fault(`Size "${name}"`));
});
