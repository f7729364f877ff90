import fc from "fast-check";
import { expect, test } from "vitest";
import { readWhole } from "../../dist/src/base/bytes.js";
import { readForm } from "../../dist/src/http/form.js";

const part = (parameters, body) => `--edge\r\nContent-Disposition: form-data; ${parameters}\r\n\r\n${body}\r\n`;
const END = "--edge--\r\n";

/** Lends one buffer again and again, as the HTTP adapters do. */
function requestOf(text: string, chunkSize: number, type = "multipart/form-data; boundary=edge") {
  const bytes = Buffer.from(text);
  const lent = Buffer.alloc(chunkSize);
  const body = {
    taken: 0,
    async read() {
      const length = bytes.copy(lent, 0, body.taken);
      body.taken += length;
      return length > 0 ? lent.subarray(0, length) : undefined;
    },
    close() {},
  };
  return { headers: { "content-type": type }, body };
}

async function entriesOf(request) {
  const entries = [];
  for await (const { name, value, body } of readForm(request)) {
    entries.push([name, value ?? (await readWhole(body, 1e6)).toString()]);
  }
  return entries;
}

test("parts come whole and in order, wherever the chunks end", async () => {
  const value = fc.array(fc.constantFrom("\r\n", "-", "--edg", "\r", "é", "x".repeat(40)), { maxLength: 8 });
  const parts = fc.array(fc.tuple(fc.boolean(), value), { minLength: 1, maxLength: 5 });
  await fc.assert(
    fc.asyncProperty(parts, fc.integer({ min: 1, max: 400 }), async (chosen, chunkSize) => {
      const expected = chosen.map(([, pieces], index) => [`n${index}`, pieces.join("")]);
      const encoded = expected.map(([name, text], index) =>
        part(`name="${name}"${chosen[index][0] ? '; filename="f"' : ""}`, text),
      );
      expect(await entriesOf(requestOf(encoded.join("") + END, chunkSize))).toEqual(expected);
    }),
    { numRuns: 200, seed: 1 },
  );
});

test("nothing is read ahead of the consumer, and an unread file is skipped", async () => {
  const request = requestOf(part('name="f"; filename="f"', "x".repeat(4e6)) + part('name="last"', "v") + END, 65_536);
  const form = readForm(request);
  await (await form.next()).value.body.read();
  await new Promise((resolve) => setTimeout(resolve, 20));
  expect(request.body.taken).toBe(65_536);
  expect((await form.next()).value).toEqual({ kind: "field", name: "last", value: "v" });
  expect((await form.next()).done).toBe(true);
});

test("a form that is cut anywhere fails", async () => {
  const whole = part('name="a"', "1") + part('name="f"; filename="f"', "bytes") + END.trim();
  for (let length = 0; length < whole.length; length++) {
    await expect(entriesOf(requestOf(whole.slice(0, length), 50)), `at ${length}`).rejects.toThrow(/well-formed/);
  }
});

test.each([
  ["no boundary", END, "multipart/form-data"],
  ["an endless preamble", `${"x".repeat(2e6)}\r\n${part('name="a"', "1")}${END}`, undefined],
  ["too many fields", part('name="a"', "").repeat(1001) + END, undefined],
])("a form with %s is refused", async (_, text, type) => {
  await expect(entriesOf(requestOf(text, 65_536, type))).rejects.toMatchObject({ code: "BadRequest" });
});
