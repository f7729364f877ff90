import { hashHex } from "../src/base/digests.js";
import { multipartProfile, putProfile } from "./put-profiles.js";
import type { Api, StoredObject, Target } from "./targets/target.js";
import {
  contentFor,
  getStep,
  objectsUnder,
  type Profile,
  putStep,
  type Shape,
  type Step,
  scatter,
} from "./workload.js";

const MIB = 2 ** 20;
const LARGE_BYTES = 16 * MIB;
const PAGE_KEYS = 1000;
const DISTINCT_PAGES = 64;

const storedSets = new WeakMap<Target, Set<string>>();

/** Profiles that read the same objects share one upload. */
async function storeOnce(target: Target, objects: StoredObject[]): Promise<void> {
  const stored = storedSets.get(target) ?? new Set();
  storedSets.set(target, stored);
  await target.store(objects.filter(({ key }) => !stored.has(key)));
  for (const { key } of objects) stored.add(key);
}

const readable = (size: number, count: number): StoredObject[] => objectsUnder(`get-${size}`, count, size);
function readProfile(size: number, shape: Shape, steps: (objects: StoredObject[], shape: Shape) => Step[]): Profile {
  return {
    api: "s3",
    servedByFiles: true,
    shape,
    prepare: (target, { keys }) => storeOnce(target, readable(size, keys)),
    workload: (chosen) => ({ steps: steps(readable(size, chosen.keys), chosen) }),
  };
}

function getProfile(api: Api, size: number, shape: Shape): Profile {
  return { ...readProfile(size, shape, (objects) => objects.map(getStep)), api };
}

/** The objects are empty: after a HEAD, both tools would wait for as many bytes as Content-Length names. */
function headProfile(shape: Shape): Profile {
  return readProfile(0, shape, (objects) => objects.map((object) => ({ ...getStep(object), method: "HEAD" })));
}

function rangeProfile(length: number, distinct: number, shape: Shape): Profile {
  const steps = (objects: StoredObject[], { connections }: Shape): Step[] =>
    Array.from({ length: Math.ceil(Math.max(distinct, connections) / objects.length) }).flatMap((_, index) =>
      objects.map(({ key, body }): Step => {
        const first = scatter(`${key} ${index}`, body.length - length);
        const headers = { range: `bytes=${first}-${first + length - 1}` };
        return { method: "GET", key, headers, expected: { body: body.slice(first, first + length) } };
      }),
    );
  return { ...readProfile(LARGE_BYTES, shape, steps), leastKeys: 1 };
}

/** Pages start at different names. With a delimiter, every name is a folder that holds one object. */
function listProfile(delimited: boolean, shape: Shape): Profile {
  const prefix = delimited ? "folders/" : "flat/";
  const stem = (index: number): string => `${prefix}${String(index).padStart(8, "0")}`;
  const names = (count: number): string[] =>
    Array.from({ length: count }, (_, index) => `${stem(index)}-entry${delimited ? "/" : ""}`);
  return {
    api: "s3",
    servedByFiles: false,
    leastKeys: PAGE_KEYS,
    shape,
    prepare: (target, { keys }) =>
      storeOnce(
        target,
        names(keys).map((name) => ({ key: delimited ? `${name}object` : name, body: name })),
      ),
    workload({ keys, connections }) {
      const all = names(keys);
      const steps = Array.from({ length: Math.max(DISTINCT_PAGES, connections) }, (_, page): Step => {
        const first = scatter(`page ${page}`, keys - PAGE_KEYS + 1);
        const query = new URLSearchParams({
          ...(delimited && { delimiter: "/" }),
          "list-type": "2",
          "max-keys": String(PAGE_KEYS),
          prefix,
          "start-after": stem(first),
        });
        return { method: "GET", query: String(query), expected: { names: all.slice(first, first + PAGE_KEYS) } };
      });
      return { steps };
    },
  };
}

/** Of ten requests, seven are GETs and two are PUTs of `size` bytes, and one is a HEAD. */
function mixedProfile(size: number, shape: Shape): Profile {
  const empty = (keys: number): StoredObject[] => readable(0, Math.ceil(keys / 10));
  return {
    api: "s3",
    servedByFiles: false,
    shape,
    prepare: (target, { keys }) => storeOnce(target, [...readable(size, keys), ...empty(keys)]),
    workload({ keys }, round) {
      const heads = empty(keys);
      const reads = readable(size, keys);
      const steps = [0, 1].flatMap((generation) =>
        reads.map((object, index): Step => {
          const draw = scatter(object.key, 10);
          if (draw < 7) return getStep(object);
          if (draw === 7)
            return { method: "HEAD", key: heads[Math.floor(index / 10)]?.key, expected: { etag: hashHex("md5", "") } };
          const key = `mixed/${round}/${hashHex("md5", object.key)}`;
          return putStep({ key, body: contentFor(`${key} ${generation}`, size) });
        }),
      );
      return { steps };
    },
  };
}

const SMALL: Shape = { connections: 64, keys: 10_000 };
/** Few keys, since the tools hold every body in memory. */
const MEDIUM: Shape = { connections: 16, keys: 256 };
const PHOTOS: Shape = { connections: 16, keys: 64 };
const LARGE: Shape = { connections: 4, keys: 4 };
const LISTING: Shape = { connections: 4, keys: 2000 };

export const PROFILES: Record<string, Profile> = {
  "get-4k": getProfile("s3", 4096, SMALL),
  "get-4k-uncached": getProfile("s3", 4096, { ...SMALL, keys: 40_000 }),
  "put-4k": putProfile("s3", 4096, SMALL),
  "get-256k": getProfile("s3", 256 * 1024, MEDIUM),
  "put-256k": putProfile("s3", 256 * 1024, MEDIUM),
  "get-1m": getProfile("s3", MIB, PHOTOS),
  "put-1m": putProfile("s3", MIB, PHOTOS),
  "put-1m-signed-chunks": putProfile("s3", MIB, PHOTOS, "signed"),
  "put-1m-crc32": putProfile("s3", MIB, PHOTOS, "CRC32"),
  "put-1m-crc64": putProfile("s3", MIB, PHOTOS, "CRC64NVME"),
  "put-parts-8m": multipartProfile(8 * MIB, LARGE),
  "get-16m": getProfile("s3", LARGE_BYTES, LARGE),
  "put-16m": putProfile("s3", LARGE_BYTES, LARGE),
  head: headProfile({ ...SMALL, keys: 2000 }),
  "range-64k": rangeProfile(64 * 1024, 512, { ...SMALL, keys: LARGE.keys }),
  "range-8m": rangeProfile(8 * MIB, 8, LARGE),
  list: listProfile(false, LISTING),
  "list-delimiter": listProfile(true, LISTING),
  mixed: mixedProfile(4096, SMALL),
  "cf-get-4k": getProfile("cloudFiles", 4096, SMALL),
  "cf-put-4k": putProfile("cloudFiles", 4096, SMALL),
};
