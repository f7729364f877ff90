import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { request } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { beforeAll, expect, test } from "vitest";
import { signV4 } from "../support/raw.js";
import { MIB, newBucket, outcome, readText } from "../support/s3.js";
import { ROOT_KEY } from "../support/server.js";
import { useRig } from "./rig.js";

/** More than all the socket buffers on the way can hold. */
const HUGE = 96 * MIB;
const PATIENT = { timeout: 20_000 };

const rig = useRig();
let Bucket: string;
beforeAll(async () => {
  Bucket = await newBucket(rig.s3);
});

function begin(method: string, key: string, headers = {}) {
  const signed = signV4(rig.url, ROOT_KEY, { method, path: `/${Bucket}/${key}`, headers });
  return request(rig.url, { ...signed, agent: false }).on("error", () => {});
}

/** The value at which a count stops rising. */
async function settled(count: () => number) {
  for (let last = -1; last !== count(); await sleep(300)) last = count();
  return count();
}

test.each([300, 2 * MIB])("a wrong digest on %i bytes leaves the old object", async (size) => {
  await rig.s3.putObject({ Bucket, Key: "digest", Body: "old" });
  const ContentMD5 = Buffer.alloc(16).toString("base64");
  expect(await outcome(rig.s3.putObject({ Bucket, Key: "digest", Body: randomBytes(size), ContentMD5 }))).toBe(
    "400 BadDigest",
  );
  expect(await readText(rig.direct, Bucket, "digest")).toBe("old");
});

test("a client that goes away ends the backend's request and leaves the old object", async () => {
  const { proxy } = rig;
  await rig.s3.putObject({ Bucket, Key: "vanish", Body: "old" });
  const before = proxy.bytes.up;
  const upload = begin("PUT", "vanish", { "content-length": 2 * MIB });
  upload.write(Buffer.alloc(2 * MIB - 1));
  await expect.poll(() => proxy.bytes.up - before, PATIENT).toBeGreaterThan(MIB);
  const open = proxy.connections();
  upload.destroy();
  await expect.poll(proxy.connections, PATIENT).toBeLessThan(open);
  expect(await readText(rig.direct, Bucket, "vanish")).toBe("old");
});

test("a client that stops reading stops the backend, and can go on", async () => {
  const { proxy } = rig;
  await rig.direct.putObject({ Bucket, Key: "huge", Body: Buffer.alloc(HUGE) });
  const before = proxy.bytes.down;
  const [response] = await once(begin("GET", "huge").end(), "response");
  expect(await settled(() => proxy.bytes.down - before)).toBeLessThan(HUGE * 0.75);
  let received = 0;
  for await (const chunk of response) received += chunk.length;
  expect(received).toBe(HUGE);
});

test("a backend that stops reading stops the client", async () => {
  const { proxy } = rig;
  const chunk = Buffer.alloc(MIB);
  const before = proxy.bytes.up;
  const upload = begin("PUT", "held", { "content-length": HUGE });
  upload.write(chunk);
  await expect.poll(() => proxy.bytes.up - before, PATIENT).toBeGreaterThan(MIB / 2);
  await proxy.set("stall");
  let sent = MIB;
  const feed = (error?) => {
    if (error || sent === HUGE) return;
    sent += MIB;
    upload.write(chunk, feed);
  };
  feed();
  const accepted = await settled(() => sent);
  upload.destroy();
  await proxy.set("pass");
  expect(accepted).toBeLessThan(HUGE * 0.75);
  expect(await outcome(rig.direct.headObject({ Bucket, Key: "held" }))).toBe("404");
});
