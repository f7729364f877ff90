import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { request } from "node:http";
import { Readable } from "node:stream";
import { gzipSync } from "node:zlib";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { adminOf } from "../support/admin.js";
import { login } from "../support/cloud-files.js";
import { send, signV4 } from "../support/raw.js";
import { download, keysOf, MIB, md5, newBucket, readText, sdk, uploadParts } from "../support/s3.js";
import { ROOT_KEY } from "../support/server.js";
import { BALANCERS, PATIENCE, startCluster } from "./balancer-cluster.js";

const CLIENTS = 8;
const REQUESTS_BEFORE_RESTART = 100;
const AWKWARD_KEYS = ["a//b", "/lead", "trail/", "a/../b", "a/./b", "a b+c", "100%2F", "q?x=1#y&z;", "日本/é", "b\\s"];

const stops = [];
let cluster: Awaited<ReturnType<typeof startCluster>>;
let Bucket: string;

beforeAll(async () => {
  cluster = await startCluster(stops);
  Bucket = await newBucket(sdk(cluster.haproxy.url));
});

afterAll(async () => {
  try {
    if (!Bucket) return;
    const s3 = sdk(cluster.haproxy.url);
    for (const Key of keysOf(await s3.listObjectsV2({ Bucket }))) await s3.deleteObject({ Bucket, Key });
    await s3.deleteBucket({ Bucket });
  } finally {
    for (const stop of stops.toReversed()) await stop();
  }
});

const logged = (path: string) =>
  cluster.gateways.flatMap((gateway) => gateway.requests()).find((entry) => entry.path === path);

test("a multipart upload spread over both gateways completes", async () => {
  const s3 = sdk(cluster.haproxy.url);
  const parts = Array.from({ length: 4 }, () => randomBytes(5 * MIB));
  await s3.completeMultipartUpload(await uploadParts(s3, { Bucket, Key: "spread" }, parts));
  expect(md5((await download(s3, { Bucket, Key: "spread" })).bytes)).toBe(md5(Buffer.concat(parts)));
  for (const gateway of cluster.gateways) {
    expect(gateway.requests().some(({ query }) => query?.includes("partNumber"))).toBe(true);
  }
});

describe.each(BALANCERS)("through %s", (name) => {
  test.each(AWKWARD_KEYS)("the key %j and signed headers arrive untouched", async (Key) => {
    const s3 = sdk(cluster[name].url);
    const Metadata = { "dotted.name": name };
    await s3.putObject({ Bucket, Key, Body: name + Key, Metadata: { ...Metadata, under_score: "x" } });
    expect(await download(s3, { Bucket, Key })).toMatchObject({ bytes: Buffer.from(name + Key), Metadata });
    expect(keysOf(await s3.listObjectsV2({ Bucket }))).toContain(Key);
  });

  test("a large streamed body comes back whole", async () => {
    const s3 = sdk(cluster[name].url);
    const chunks = Array.from({ length: 64 }, () => randomBytes(MIB));
    await s3.putObject({ Bucket, Key: "large", Body: Readable.from(chunks), ContentLength: chunks.length * MIB });
    expect(md5((await download(s3, { Bucket, Key: "large" })).bytes)).toBe(md5(Buffer.concat(chunks)));
  });

  test("an object that was stored compressed comes back as it was stored", async () => {
    const s3 = sdk(cluster[name].url);
    const bytes = gzipSync(name.repeat(100));
    await s3.putObject({ Bucket, Key: "packed", Body: bytes, ContentEncoding: "gzip" });
    expect(await download(s3, { Bucket, Key: "packed" })).toMatchObject({ bytes, ContentEncoding: "gzip" });
    expect((await (await login(cluster[name].cloudFilesUrl)).get(`/${Bucket}/packed`)).bytes).toEqual(bytes);

    // Some clients sign this header, so a balancer must not replace theirs.
    const signed = signV4(cluster[name].url, ROOT_KEY, {
      path: `/${Bucket}/packed`,
      headers: { "accept-encoding": "gzip" },
    });
    expect(await send(cluster[name].url, signed)).toMatchObject({ status: 200, bytes });
  });

  // Without it, botocore misreads the next reply on the connection, and waits.
  test("an empty upload gets its 100 Continue", async () => {
    const { url } = cluster[name];
    const { path, headers } = signV4(url, ROOT_KEY, { method: "PUT", path: `/${Bucket}/empty` });
    const upload = request(url, {
      method: "PUT",
      path,
      headers: { ...headers, expect: "100-continue", "content-length": 0 },
    });
    let continued = false;
    upload.on("continue", () => {
      continued = true;
    });
    const [reply] = await once(upload.end(), "response");
    reply.resume();
    expect({ continued, status: reply.statusCode }).toEqual({ continued: true, status: 200 });
  });

  test("Cloud Files takes paths as they are written", async () => {
    const files = await login(cluster[name].cloudFilesUrl);
    const keys = { "c//d": "c//d", "c/../d": "c/../d", "c%2Fd": "c/d" };
    for (const [written, key] of Object.entries(keys)) {
      expect((await files.put(`/${Bucket}/${written}`, {}, name + written)).status).toBe(201);
      expect(await readText(sdk(cluster[name].url), Bucket, key)).toBe(name + written);
    }
  });

  test("a client's own forwarded host and scheme do not count", async () => {
    const { cloudFilesUrl } = cluster[name];
    const claims = { "x-forwarded-host": "claimed.example.com", "x-forwarded-proto": "https" };
    const headers = { "x-auth-user": ROOT_KEY.id, "x-auth-key": ROOT_KEY.secret, ...claims };
    const reply: any = await send(cloudFilesUrl, { path: "/v1.0", headers });
    expect(new URL(reply.headers["x-storage-url"]).origin).toBe(cloudFilesUrl);
  });

  test("the admin API takes a signed request", async () => {
    const reply = await adminOf(cluster[name].adminUrl).ask("GET", "/api/accounts");
    expect(reply).toMatchObject({
      status: 200,
      accounts: expect.arrayContaining([expect.objectContaining({ name: "root" })]),
    });
  });

  test("a gateway sees an upload before its body is in, and the client's real address", async () => {
    const path = `/${Bucket}/unsigned-${name}`;
    const headers = { "content-length": 1024 * MIB, "x-forwarded-for": "192.0.2.1" };
    const upload = request(cluster[name].url, { method: "PUT", path, headers, localAddress: "127.0.0.2" });
    // Caddy and Traefik pass on an early reply only when more of the body arrives.
    const trickle = setInterval(() => upload.write("a little more"), 50);
    const [reply] = await once(upload, "response", { signal: AbortSignal.timeout(PATIENCE.timeout) }).finally(() => {
      clearInterval(trickle);
      upload.destroy();
    });
    expect(reply.statusCode).toBe(403);
    await expect.poll(() => logged(path)?.peer, PATIENCE).toBe("127.0.0.2");
  });

  test("restarting each gateway in turn under load fails no request", async () => {
    const s3 = sdk(cluster[name].url);
    const failures: string[] = [];
    let requests = 0;
    let running = true;
    async function client(_, index: number) {
      const Key = `load-${index}`;
      while (running && failures.length === 0) {
        const Body = randomBytes(index === 0 ? MIB / 2 : 2048).toString("hex");
        try {
          await s3.putObject({ Bucket, Key, Body });
          if ((await readText(s3, Bucket, Key)) !== Body) failures.push(`${Key} has other bytes`);
          requests += 2;
        } catch (error: any) {
          failures.push(`${error.$metadata?.httpStatusCode} ${error}`);
        }
      }
    }
    async function untilServing(index: number) {
      const served = () => cluster.gateways[index].requests().length;
      const goal = served() + REQUESTS_BEFORE_RESTART;
      await expect.poll(() => failures.length > 0 || served() >= goal, PATIENCE).toBe(true);
    }

    const load = Promise.all(Array.from({ length: CLIENTS }, client));
    try {
      for (const index of [0, 1]) {
        await untilServing(index);
        expect(await cluster.gateways[index].stop("SIGTERM")).toBe(0);
        cluster.gateways[index] = await cluster.startGateway(index);
        await untilServing(index);
      }
    } finally {
      running = false;
      await load;
    }
    console.info(`${name}: ${requests} requests, ${failures.length} failed`);
    expect(failures).toEqual([]);
  });
});
