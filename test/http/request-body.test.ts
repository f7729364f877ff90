import { randomBytes, randomInt } from "node:crypto";
import { expect, test } from "vitest";
import { RequestBody } from "../../dist/src/http/request-body.js";

const KIB = 1024;

test.each([1, 5 * KIB, 70 * KIB, 512 * KIB, 1300 * KIB])(
  "bodies that share blocks, in pushes of up to %i bytes, keep their own bytes",
  async (most) => {
    const uploads = Array.from({ length: 4 }, () => {
      const upload = { sent: [] as Buffer[], read: [] as Buffer[], lent: undefined as any, paused: false };
      const flow = { invite() {}, setPaused: (paused) => Object.assign(upload, { paused }) };
      return Object.assign(upload, { body: new RequestBody(flow) });
    });
    async function readOne(upload) {
      // Copied only now: a chunk has to last until the next read, whatever the others do meanwhile.
      if (upload.lent) upload.read.push(Buffer.from(upload.lent));
      upload.lent = await upload.body.read();
      return upload.lent;
    }
    for (let step = 0; step < 60; step++) {
      const upload = uploads[randomInt(uploads.length)];
      upload.sent.push(randomBytes(randomInt(2) ? most : 1 + randomInt(most)));
      upload.body.push(upload.sent.at(-1)!);
      if (randomInt(3) === 0) await readOne(upload);
    }
    for (const upload of uploads) {
      upload.body.end();
      while (await readOne(upload));
      expect(Buffer.concat(upload.read).equals(Buffer.concat(upload.sent))).toBe(true);
      expect(upload.paused).toBe(false);
    }
  },
);
