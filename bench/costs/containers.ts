/** What an account's other containers cost a request. */
import { randomBytes } from "node:crypto";
import { mapBounded } from "../../src/base/concurrency.js";
import { send } from "../client.js";
import { logIn } from "../targets/cloud-files.js";
import { type Case, makeBucket, medianTime, timeOf } from "./case.js";

const CONTAINERS_AT_ONCE = 2048;
const QUOTA_BYTES = 2 ** 40;
const SECRET = randomBytes(20).toString("hex");

const accountOf = (size: number): string => `holds-${size}`;

export const CONTAINER_CASE: Case = {
  input: "containers of an account",
  largest: 100_000,
  account: (size) => ({ name: accountOf(size), keys: [{ id: accountOf(size), secret: SECRET }] }),
  async fill(driver, size) {
    const names = Array.from({ length: Math.max(1, size) }, (_, index) => `container-${index}`);
    await mapBounded(names, CONTAINERS_AT_ONCE, (name) => makeBucket(driver, name, accountOf(size)));
  },
  async measure({ service, adminUrl, cloudFiles }, size) {
    const account = accountOf(size);
    const body = JSON.stringify({ account, bytes: QUOTA_BYTES });
    await send({ ...service, url: adminUrl, bucket: "api" }, { method: "PUT", key: "quotas", body });
    const endpoint = await logIn({ ...cloudFiles, user: account, key: SECRET }, "container-0");
    const put = () => send(endpoint, { method: "PUT", key: "key", body: "x" });
    return {
      "first PUT under its quota, ms": await timeOf(put),
      "later PUTs under its quota, ms": await medianTime(put),
      "HEAD of the account, ms": await medianTime(() => send({ ...endpoint, bucket: "" }, { method: "HEAD" })),
      "a new container, ms": await medianTime((turn) =>
        send({ ...endpoint, bucket: `new-${turn}` }, { method: "PUT", body: "" }),
      ),
    };
  },
};
