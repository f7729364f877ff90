import { randomInt } from "node:crypto";
import { buffer } from "node:stream/consumers";
import { hashHex } from "../src/base/digests.js";
import { type Endpoint, open, sendAll, toWire } from "./client.js";
import { bodyAt, FOLDERS, keyAt } from "./growth-fill.js";
import type { LoadTool } from "./tools/tool.js";

const PAGE_SIZE = 1000;
const LISTING_CONNECTIONS = 4;
const NEW_INDEXES = 2 ** 40;

export interface Turn {
  endpoint: Endpoint;
  /** How many objects the server was filled with. */
  count: number;
  tool: LoadTool;
  keys: number;
  connections: number;
  seconds: number;
  folder: string;
}

/** Resolves with requests a second. */
type GrowthLoad = (turn: Turn) => Promise<number>;

async function getAnywhere({ endpoint, count, tool, keys, ...load }: Turn): Promise<number> {
  const requests = Array.from({ length: keys }, () => {
    const index = randomInt(count);
    return { ...toWire(endpoint, { method: "GET", key: keyAt(index) }), expected: { body: bodyAt(index) } };
  });
  return (await tool({ ...load, url: endpoint.url, requests })).rate;
}

async function putNew({ endpoint, count, tool, keys, ...load }: Turn): Promise<number> {
  const first = count + randomInt(NEW_INDEXES);
  const objects = Array.from({ length: keys }, (_, at) => ({ key: keyAt(first + at), body: bodyAt(first + at) }));
  const requests = objects.map((object) => ({
    ...toWire(endpoint, { method: "PUT", ...object }),
    expected: { etag: hashHex("md5", object.body) },
  }));
  const { rate, replies } = await tool({ ...load, url: endpoint.url, requests });
  // Left in place, they would soon double the smaller store.
  await sendAll(
    endpoint,
    objects.map(({ key }) => ({ method: "DELETE", key })),
  );
  if (replies > keys) throw new Error("The PUTs ran out of new keys. Raise --keys.");
  return rate;
}

/** Pages are few and large, so the plain client keeps up, and each request can have a marker of its own. */
function listing(delimiter: string, element: string): GrowthLoad {
  return async ({ endpoint, seconds }) => {
    const started = performance.now();
    let pages = 0;
    const list = async (): Promise<void> => {
      while (performance.now() - started < seconds * 1000) {
        // Only markers with a full page of folders after them.
        const marker = keyAt(randomInt(FOLDERS - PAGE_SIZE - 1) + FOLDERS * randomInt(NEW_INDEXES));
        const query = new URLSearchParams({ "list-type": "2", "start-after": marker, ...(delimiter && { delimiter }) });
        const { request, reply } = open(endpoint.url, toWire(endpoint, { method: "GET", query: String(query) }));
        request.end();
        const entries = (await buffer(await reply)).toString("latin1").split(element).length - 1;
        if (entries !== PAGE_SIZE) throw new Error(`The page after ${marker} has ${entries} of ${element}.`);
        pages++;
      }
    };
    await Promise.all(Array.from({ length: LISTING_CONNECTIONS }, list));
    return pages / ((performance.now() - started) / 1000);
  };
}

export const GROWTH_LOADS: Record<string, GrowthLoad> = {
  "get-4k": getAnywhere,
  list: listing("", "<Contents>"),
  "list-delimiter": listing("/", "<CommonPrefixes>"),
  "put-4k": putNew,
};
