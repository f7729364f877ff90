// FAULT_SEED chooses the draws, and FAULTS=long makes the run ten times as long.
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { startMeasured } from "../faults/stress/process.js";
import { IS_LONG, type Random, randomSource } from "../faults/support/random.js";
import { adminOf } from "../support/admin.js";
import { gatewaySettings } from "../support/backend.js";
import { login } from "../support/cloud-files.js";
import { bucketName, download, md5, outcome, sdk, uploadParts } from "../support/s3.js";
import { flaky } from "./quirks.js";
import { useScenes } from "./scene.js";

const newScene = useScenes();
const KILLS = IS_LONG ? 50 : 5;
/** For each kind of change, at the least. */
const ACKNOWLEDGED = 5;
const GONE = "gone";

/** What each thing may hold: its last acknowledged value, and those of the attempts that failed since. */
class Ledger {
  readonly things = new Map<string, { allowed: Set<string>; read(client): Promise<string> }>();

  async change(name: string, value: string, read: (client) => Promise<string>, attempt: () => Promise<unknown>) {
    const thing = this.things.get(name) ?? { allowed: new Set([GONE]), read };
    this.things.set(name, thing);
    thing.allowed.add(value);
    await attempt();
    thing.allowed = new Set([value]);
  }
}

const orGone = (reading: Promise<string>) =>
  reading.catch((error) => (error.$metadata?.httpStatusCode === 404 ? GONE : Promise.reject(error)));
const expectStatus = (status: number) => (reply) => expect(reply.status).toBe(status);

type Change = (client, ledger: Ledger, random: Random, Bucket: string, own: string) => Promise<void>;

const objectChange =
  (write: (s3, object, Body: Buffer) => Promise<unknown>, sizes?: number[]): Change =>
  ({ s3 }, ledger, random, Bucket, own) => {
    const object = { Bucket, Key: `${own}/${random.between(0, 30)}` };
    const Body = sizes && random.bytes(random.pick(sizes));
    const read = (client) => orGone(download(client.s3, object).then(({ bytes }) => md5(bytes)));
    return ledger.change(object.Key, Body ? md5(Body) : GONE, read, () => write(s3, object, Body));
  };

const CHANGES: Record<string, Change> = {
  put: objectChange((s3, object, Body) => s3.putObject({ ...object, Body }), [100, 300_000]),
  parts: objectChange(
    async (s3, object, Body) => s3.completeMultipartUpload(await uploadParts(s3, object, [Body])),
    [100_000],
  ),
  delete: objectChange((s3, object) => s3.deleteObject(object)),
  async key({ admin }, ledger) {
    const key = await admin.newKey({ account: "root" });
    await ledger.change(
      key.id,
      "200",
      ({ url }) => outcome(sdk(url, key).listBuckets({})),
      async () => {},
    );
  },
  account({ admin }, ledger, random) {
    const name = `a${random.bytes(6).toString("hex")}`;
    const read = async (client) =>
      JSON.stringify(await client.admin.ask("GET", "/api/accounts")).includes(name) ? name : GONE;
    return ledger.change(name, name, read, () => admin.change("POST", "/api/accounts", { name }));
  },
  // All writers change the one record of this container.
  metadata(client, ledger, random, Bucket, own) {
    const [header, value] = [`x-container-meta-${own}`, random.bytes(6).toString("hex")];
    const read = async ({ files }) => (await (await files()).head(`/${Bucket}`)).headers[header] ?? GONE;
    return ledger.change(header, value, read, async () =>
      (await client.files()).post(`/${Bucket}`, { [header]: value }).then(expectStatus(204)),
    );
  },
  async bucket({ s3 }, ledger, random) {
    const Bucket = `b${random.bytes(8).toString("hex")}`;
    const isListed = async (client) =>
      (await client.s3.listBuckets({})).Buckets.some(({ Name }) => Name === Bucket) ? Bucket : GONE;
    await ledger.change(Bucket, Bucket, isListed, () => s3.createBucket({ Bucket }));
    if (random.oneIn(3)) return ledger.change(Bucket, GONE, isListed, () => s3.deleteBucket({ Bucket }));
    const readTag = (client) => orGone(client.s3.getBucketTagging({ Bucket }).then(({ TagSet }) => TagSet[0].Value));
    const Tagging = { TagSet: [{ Key: "a", Value: "b" }] };
    await ledger.change(`${Bucket} tag`, "b", readTag, () => s3.putBucketTagging({ Bucket, Tagging }));
  },
};

test(
  "two gateways lose nothing that they acknowledged, while requests to the backend fail and they are killed",
  async () => {
    const scene = await newScene();
    async function start() {
      const process = await startMeasured({ threads: 1, maxBuckets: 10_000, ...gatewaySettings(scene.option) });
      onTestFinished(() => process.close());
      const { s3: url, admin, cloudFiles } = process.addresses;
      return { process, url, s3: sdk(url), admin: adminOf(admin), files: () => login(cloudFiles) };
    }
    const gateways = await Promise.all([start(), start()]);
    const Bucket = bucketName();
    await gateways[0].s3.createBucket({ Bucket });
    scene.standIn.quirk = flaky("chaos backend");

    const ledger = new Ledger();
    const counts = Object.fromEntries(Object.keys(CHANGES).map((name) => [name, 0]));
    let isOver = false;
    const writers = Array.from({ length: 6 }, async (_, index) => {
      const random = randomSource(`chaos writer ${index}`);
      while (!isOver) {
        const name = random.pick(Object.keys(CHANGES));
        await CHANGES[name](random.pick(gateways), ledger, random, Bucket, `writer${index}`).then(
          () => counts[name]++,
          () => sleep(100),
        );
      }
    });
    try {
      const random = randomSource("chaos kills");
      for (let kills = 0; kills < KILLS; kills++) {
        await sleep(random.between(300, 2000));
        const victim = random.between(0, 1);
        await gateways[victim].process.close();
        gateways[victim] = await start();
      }
      await expect
        .poll(() => Math.min(...Object.values(counts)), { timeout: 60_000 })
        .toBeGreaterThanOrEqual(ACKNOWLEDGED);
    } finally {
      isOver = true;
      await Promise.all(writers);
    }

    scene.standIn.quirk = undefined;
    const reader = await start();
    const lost: string[] = [];
    for (const [name, { allowed, read }] of ledger.things) {
      const found = await read(reader);
      if (!allowed.has(found)) lost.push(`${name} is ${found}, not one of ${[...allowed]}`);
    }
    expect(lost).toEqual([]);
    if (IS_LONG) console.log("Acknowledged:", counts);
  },
  IS_LONG ? 1_800_000 : 240_000,
);
