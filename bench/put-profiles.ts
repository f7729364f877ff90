import { digestsOf, hashHex, hexToBase64 } from "../src/base/digests.js";
import { send } from "./client.js";
import type { Framing } from "./framing.js";
import type { Api } from "./targets/target.js";
import { objectsUnder, type Profile, putStep, type Shape } from "./workload.js";

const READ_BACK_KEYS = 32;
const GENERATIONS = [0, 1];

/** Signed chunks, or the algorithm of a trailer. With none, the request's signature covers the body's SHA-256. */
type Chunking = "signed" | "CRC32" | "CRC64NVME";

async function framingOf(body: string, chunking: Chunking | undefined): Promise<Framing | undefined> {
  if (chunking === undefined || chunking === "signed") return chunking;
  const digests = await digestsOf(Buffer.from(body), [chunking]);
  return { header: `x-amz-checksum-${chunking.toLowerCase()}`, value: hexToBase64(digests[chunking]) };
}

/** Each round creates new keys, then overwrites them. Two bodies alternate, so no store can skip an unchanged write. */
export function putProfile(api: Api, size: number, shape: Shape, chunking?: Chunking): Profile {
  return {
    api,
    servedByFiles: false,
    shape,
    async workload({ keys, connections }, round, endpoint) {
      const prefix = `put-${size}${chunking ?? ""}/${round}`;
      const objects = GENERATIONS.flatMap((generation) => objectsUnder(prefix, keys, size, generation));
      return {
        steps: await Promise.all(
          objects.map(async (object) => ({ ...putStep(object), framing: await framingOf(object.body, chunking) })),
        ),
        async audit() {
          // Only each connection's first request is sure to have been sent, and wrk skips the very first.
          for (const { key } of objects.slice(1, Math.min(connections, READ_BACK_KEYS))) {
            const stored = await send(endpoint, { method: "GET", key });
            if (!objects.some((object) => object.key === key && object.body === stored)) {
              throw new Error(`${key} does not hold the bytes that were written.`);
            }
          }
        },
      };
    },
  };
}

/** The parts of one upload, one for each key, are sent again and again. It is begun and completed outside the clock. */
export function multipartProfile(size: number, shape: Shape): Profile {
  return {
    api: "s3",
    servedByFiles: false,
    shape,
    async workload({ keys }, round, endpoint) {
      const key = `multipart/${round}`;
      const begun = await send(endpoint, { method: "POST", key, query: "uploads=" });
      const upload = `uploadId=${encodeURIComponent(/<UploadId>([^<]*)/.exec(begun)?.[1] ?? "")}`;
      const steps = GENERATIONS.flatMap((generation) =>
        objectsUnder(key, keys, size, generation).map(({ body }, index) => ({
          ...putStep({ key, body }),
          query: `partNumber=${index + 1}&${upload}`,
        })),
      );
      return {
        steps,
        async audit() {
          // A part that was in flight when the load stopped may still land, so the first bodies go once more.
          const last = steps.slice(0, keys);
          for (const step of last) await send(endpoint, step);
          const parts = last.map(
            ({ body = "" }, index) =>
              `<Part><PartNumber>${index + 1}</PartNumber><ETag>"${hashHex("md5", body)}"</ETag></Part>`,
          );
          const body = `<CompleteMultipartUpload>${parts.join("")}</CompleteMultipartUpload>`;
          await send(endpoint, { method: "POST", key, query: upload, body });
          if ((await send(endpoint, { method: "GET", key })) !== last.map((step) => step.body).join("")) {
            throw new Error(`${key} does not hold its parts.`);
          }
        },
      };
    },
  };
}
