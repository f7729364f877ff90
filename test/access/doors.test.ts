// Tries each rule of rules.ts against each way of ways.ts.
import { afterAll, beforeAll, expect, test } from "vitest";
import { ROUTES as CONSOLE } from "../../dist/src/admin/console/routes.js";
import { ROUTES as ADMIN } from "../../dist/src/admin/routes.js";
import { ROUTES as CDN } from "../../dist/src/cdn/routes.js";
import { ROUTES as CLOUD_FILES } from "../../dist/src/cloudfiles/routes.js";
import { ROUTES as S3 } from "../../dist/src/s3/routes.js";
import { adminOf } from "../support/admin.js";
import { cdnOf, enable } from "../support/cdn.js";
import { login } from "../support/cloud-files.js";
import { bucketName, sdk } from "../support/s3.js";
import { OTHER_KEY, ROOT_KEY, startTestServer, type TestServer } from "../support/server.js";
import { putPolicy, RULES, type Rule } from "./rules.js";
import { type Addresses, actorOf, DESK, LINK_KEY, type Scene, SECRET, SHELF } from "./scene.js";
import { FOR_ADMINISTRATORS, HARMLESS, WAYS, type Way } from "./ways.js";

let running: TestServer, addresses: Addresses, root: Scene["root"];

beforeAll(async () => {
  running = await startTestServer({ websiteDomain: "web.test" });
  addresses = running.server.addresses as Addresses;
  root = { s3: sdk(addresses.s3), cf: await login(addresses.cloudFiles) };
  await root.cf.post("", { "x-account-meta-temp-url-key": LINK_KEY });
  await root.s3.createBucket({ Bucket: DESK, ObjectOwnership: "BucketOwnerEnforced" });
  await root.s3.createBucket({ Bucket: SHELF });
  await putPolicy(root.s3, DESK, { Effect: "Allow", Action: "s3:*" });
});
afterAll(() => running.close());

test("every route has a way, or is known to need none", () => {
  const tables = { s3: S3, cf: CLOUD_FILES, cdn: CDN, admin: ADMIN };
  const routes = [
    ...Object.entries(tables).flatMap(([table, rows]) => rows.map(({ name }) => `${table} ${name}`)),
    ...CONSOLE.map(({ method, path }) => `console ${method} ${path}`),
  ];
  expect(routes.sort()).toEqual([...WAYS.flatMap((way) => way.routes), ...HARMLESS, ...FOR_ADMINISTRATORS].sort());
});

function keyOf({ actor }: Rule, Bucket: string) {
  if (typeof actor === "function") return adminOf(addresses.admin).newKey({ account: "root", ...actor(Bucket) });
  return actor ? OTHER_KEY : ROOT_KEY;
}

/** Gives each way an object of its own in a new bucket. The settings share one. */
async function stage(rule: Rule): Promise<Map<Way, Scene>> {
  const Bucket = bucketName();
  await root.s3.createBucket({ Bucket, ...rule.bucket });
  await rule.before?.(root.s3, Bucket);
  await root.s3.putBucketWebsite({ Bucket, WebsiteConfiguration: { IndexDocument: { Suffix: "index" } } });
  const cdnUrl = await enable(cdnOf(root.cf), `/${Bucket}`);
  const actor = await actorOf(addresses, await keyOf(rule, Bucket));
  const put = (Key: string) =>
    root.s3.putObject({ Bucket, Key, Body: SECRET, Metadata: { note: SECRET }, ...rule.objects });
  const shared = { read: await put("read.x"), setting: await put("setting.x") };
  const scenes = WAYS.map(async (way, index): Promise<[Way, Scene]> => {
    const Key = way.kind === "change" ? `${index}.x` : `${way.kind}.x`;
    const { VersionId = "null" } = shared[way.kind] ?? (await put(Key));
    const spare = { Bucket: DESK, Key: `${Bucket}-${index}.x` };
    const names = { object: { Bucket, Key }, path: `/${Bucket}/${Key}`, spare, sparePath: `/${DESK}/${spare.Key}` };
    const scene = { ...actor, ...names, addresses, root, VersionId, cdnUrl };
    await way.prepare?.(scene);
    return [way, scene];
  });
  const staged = new Map(await Promise.all(scenes));
  await rule.after?.(root.s3, Bucket);
  await rule.administer?.(adminOf(addresses.admin), { bucket: Bucket, keyId: actor.key.id });
  return staged;
}

/** A refusal is an answer. A fault of the server or of the test is not. */
async function attempt(way: Way, scene: Scene): Promise<{ status: number; text: string }> {
  const result = await way
    .run(scene)
    .catch((error) => (error.$metadata?.httpStatusCode ? error : Promise.reject(error)));
  const status = result.status ?? result.$metadata?.httpStatusCode ?? 200;
  expect(status, way.name).toBeLessThan(500);
  return { status, text: typeof result === "string" ? result : (result.text ?? "") };
}

async function isUntouched({ path }: Scene): Promise<boolean> {
  const { text, headers } = await root.cf.get(path);
  return text === SECRET && headers["x-delete-at"] === undefined;
}

test.each(RULES)("$name", async (rule) => {
  const scenes = await stage(rule);
  const { Bucket } = scenes.get(WAYS[0])!.object;
  const ofKind = (kind: Way["kind"]) => [...scenes].filter(([way]) => way.kind === kind);
  const open = new Map<Way, boolean>();

  await Promise.all([
    ...ofKind("read").map(async ([way, scene]) => open.set(way, (await attempt(way, scene)).text.includes(SECRET))),
    ...ofKind("change").map(([way, scene]) => attempt(way, scene)),
  ]);
  for (const [way, scene] of ofKind("setting")) open.set(way, (await attempt(way, scene)).status < 300);
  await root.s3.deleteBucketPolicy({ Bucket });
  await Promise.all(ofKind("change").map(async ([way, scene]) => open.set(way, !(await isUntouched(scene)))));

  const wrong = WAYS.filter((way) => open.get(way) !== (!way.never && (rule.opens(way) ?? open.get(way))));
  expect(wrong.map((way) => `${way.by}: ${way.name} is ${open.get(way) ? "open" : "closed"}`)).toEqual([]);

  if (!rule.keepsVersions) return;
  const left = (await root.s3.listObjectVersions({ Bucket })).Versions!.map(({ Key, VersionId }) => Key! + VersionId);
  const lost = [...scenes].filter(([, { object, VersionId }]) => !left.includes(object.Key + VersionId));
  expect(lost.map(([way]) => way)).toEqual(WAYS.filter((way) => way.bypasses && rule.opens(way)));
});
