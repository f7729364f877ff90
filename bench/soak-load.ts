import { randomInt } from "node:crypto";
import { type Endpoint, send } from "./client.js";
import { type PreparedBody, prepareBody, putPrepared } from "./fairness-uploads.js";
import { download } from "./memory/transfers.js";

const KEYS_PER_CONNECTION = 128;
/** Of a connection's keys the first is large, the next few are of middle size, and the rest are small. */
const MEDIUM_KEYS = 8;
const PERCENT = { list: 2, delete: 8, put: 25 };

/** Gives each connection a step to repeat. It has keys of its own, so it knows what each must hold. */
export function mixedLoad(endpoint: Endpoint, connections: number): (() => Promise<void>)[] {
  const pair = (size: number): [PreparedBody, PreparedBody] => [prepareBody(size), prepareBody(size)];
  const [large, medium, small] = [pair(16 * 2 ** 20), pair(256 * 1024), pair(4096)];

  return Array.from({ length: connections }, (_, connection) => {
    const stored = new Map<string, PreparedBody>();
    return async () => {
      const slot = randomInt(KEYS_PER_CONNECTION);
      const key = `${connection}/${slot}`;
      const held = stored.get(key);
      const roll = randomInt(100);
      if (roll < PERCENT.list) {
        const page = await send(endpoint, { method: "GET" });
        if (stored.size > 0 && !page.includes("<Contents>")) throw new Error("A listing came back empty.");
      } else if (roll < PERCENT.list + PERCENT.delete) {
        await send(endpoint, { method: "DELETE", key });
        stored.delete(key);
      } else if (!held || roll < PERCENT.list + PERCENT.delete + PERCENT.put) {
        const [first, second] = slot === 0 ? large : slot <= MEDIUM_KEYS ? medium : small;
        const body = held === first ? second : first;
        await putPrepared(endpoint, key, body);
        stored.set(key, body);
      } else if ((await download(endpoint, { key, size: held.bytes.length })) !== held.md5) {
        throw new Error(`${key} does not hold the bytes that were last written.`);
      }
    };
  });
}
