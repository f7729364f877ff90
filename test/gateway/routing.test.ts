import { randomBytes } from "node:crypto";
import dns from "node:dns";
import { readFile, rm } from "node:fs/promises";
import tls from "node:tls";
import { expect, onTestFinished, test, vi } from "vitest";
import { Homes } from "../../dist/drivers/s3/wire/homes.js";
import { EVERYTHING, expectBytes, MiB, newBucket, PLAIN, put, rejectsWith, streamed } from "../drivers/fixtures.js";
import { makeCertificate } from "../support/certificate.js";
import { download, keysOf, md5, newBucket as newS3Bucket } from "../support/s3.js";
import { scratchFolder } from "../support/server.js";
import { useScenes } from "./scene.js";
import { type Call, failure } from "./stand-in.js";

const newScene = useScenes();
const regionOf = (call: Call) => call.headers.authorization.split("/")[2];

test.each([301, 307, 400])("a bucket in another region is followed there after a %i", async (status) => {
  const scene = await newScene();
  const Bucket = await newS3Bucket(scene.direct);
  const elsewhere = { "x-amz-bucket-region": "eu-west-1" };
  const serve = (call: Call) =>
    regionOf(call) === "eu-west-1" ? call.resend() : failure(400, "AuthorizationHeaderMalformed", elsewhere);
  const far = await scene.addStandIn(serve);
  scene.standIn.quirk = (call) => {
    if (call.bucket !== Bucket) return undefined;
    if (status === 400) return serve(call);
    return failure(status, "Redirect", { ...elsewhere, location: `${far.endpoint}/${Bucket}/${call.key}` });
  };
  // One gateway first meets the bucket in a listing, and the other in an upload.
  const listing = await (await (await scene.gateway()).login()).get("?format=json");
  expect(JSON.parse(listing.text)).toContainEqual(expect.objectContaining({ name: Bucket, count: 0 }));
  const { s3 } = await scene.gateway();
  const Body = randomBytes(MiB);
  await s3.putObject({ Bucket, Key: "k", Body });
  expect(md5((await download(s3, { Bucket, Key: "k" })).bytes)).toBe(md5(Body));
  expect(keysOf(await s3.listObjectsV2({ Bucket }))).toEqual(["k"]);
});

test.each([
  ["https://s3.us-east-1.amazonaws.com", { status: 301, region: "eu-west-1" }, "https://s3.eu-west-1.amazonaws.com/"],
  ["https://s3.amazonaws.com", { status: 400, region: "eu-west-1" }, "https://s3.eu-west-1.amazonaws.com/"],
  ["https://s3.example.com", { status: 301, location: "b.far.example.com" }, "https://far.example.com/"],
  ["https://s3.example.com", { status: 307, location: "https://b.far.example.com/k?x" }, "https://far.example.com/"],
  ["https://s3.example.com", { status: 307, location: "http://far.example.com/b" }, undefined],
  ["https://s3.example.com", { status: 404, location: "https://far.example.com/b" }, undefined],
])("from %s, the answer %j leads to %s", (endpoint, answer, expected) => {
  const homes = new Homes();
  homes.learn("b", { url: new URL(endpoint), region: "us-east-1" }, { code: "", ...answer });
  expect(homes.find("b")?.url?.href).toBe(expected);
});

test("under virtual hosts and TLS, a bucket with a dot in its name goes in the path", async () => {
  const folder = await scratchFolder();
  onTestFinished(() => rm(folder, { recursive: true }));
  const { tls: files, ca } = await makeCertificate(folder, "backend", "DNS:s3.test,DNS:*.s3.test");
  // These names lead to loopback and this authority is trusted, for this test alone.
  const { lookup } = dns;
  const { createSecureContext } = tls;
  const spies = [
    vi.spyOn(dns, "lookup").mockImplementation((_, ...rest) => lookup("127.0.0.1", ...rest)),
    vi.spyOn(tls, "createSecureContext").mockImplementation((options) => createSecureContext({ ...options, ca })),
  ];
  onTestFinished(() => spies.forEach((spy) => void spy.mockRestore()));
  const scene = await newScene();
  const hosts = new Set<string>();
  const secure = await scene.addStandIn(
    (call) => {
      const label = /^(.*)\.s3\.test/.exec(call.headers.host)?.[1];
      if (label) hosts.add(label);
      return call.resend({ path: label && `/${label}${call.path}` });
    },
    { cert: ca, key: await readFile(files.key) },
  );
  const driver = await scene.driver({ endpoint: `https://s3.test:${secure.port}`, pathStyle: false });
  const bytes = randomBytes(MiB);
  for (const name of ["www.example.com", "no-dots"]) {
    const object = { bucket: await newBucket(driver, { name }), key: "k" };
    await driver.putObject(object, streamed(bytes), PLAIN);
    await expectBytes(driver.readObject(object, {}), bytes);
    expect((await driver.listObjects(object.bucket, EVERYTHING)).items).toHaveLength(1);
  }
  expect(hosts).toEqual(new Set([scene.option.systemBucket, "no-dots"]));
});

test.each(["is down", "stalls", "answers 503"])("an endpoint that %s is left out, and taken back", async (fault) => {
  const scene = await newScene();
  const seen: string[] = [];
  const second = await scene.addStandIn((call) => void seen.push(call.key));
  const driver = await scene.driver({ endpoint: [scene.option.endpoint, second.endpoint], timeoutSeconds: 3 });
  const object = { bucket: await newBucket(driver), key: "k" };
  const bytes = randomBytes(100_000);
  const work = async () => {
    for (let turn = 0; turn < 5; turn++) {
      await put(driver, object, "small");
      await expectBytes(driver.readObject(object, {}), "small");
      await driver.listObjects(object.bucket, EVERYTHING);
    }
    await driver.putObject(object, streamed(bytes), PLAIN);
    await driver.checkHealth();
  };
  await work();
  expect(seen).toContain("k");

  const { quirk } = second;
  if (fault === "is down") await second.close();
  second.quirk = (call) => {
    quirk(call);
    return fault === "stalls" ? new Promise(() => {}) : failure(503, "ServiceUnavailable");
  };
  await work();
  expect(scene.lines).toContainEqual({ endpoint: second.endpoint, message: expect.stringContaining("left out") });
  seen.length = 0;
  await work();
  expect(seen).not.toContain("k");

  second.quirk = quirk;
  if (fault === "is down") await second.reopen();
  await expect.poll(() => scene.lines.at(-1).message, { timeout: 20_000 }).toContain("in use again");
  await work();
  expect(seen).toContain("k");
});

test("the log says when a lone endpoint is back", async () => {
  const scene = await newScene();
  const driver = await scene.driver();
  await driver.checkHealth();
  await scene.standIn.close();
  await rejectsWith(driver.checkHealth(), "ServiceUnavailable");
  await scene.standIn.reopen();
  await driver.checkHealth();
  await driver.checkHealth();
  expect(scene.lines.filter(({ message }) => message === "The backend answers again")).toHaveLength(1);
});
