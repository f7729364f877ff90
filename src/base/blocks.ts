/** Memory for uploads, kept between them: fresh pages cost more to touch than their bytes cost to copy. */

export const BLOCK_BYTES = 512 * 1024;
const MAX_SPARE_BLOCKS = 24;
const SPARE_FOR_MS = 5000;

const spare: ArrayBuffer[] = [];
let expiry: NodeJS.Timeout | undefined;

/** It may hold another request's bytes. */
export function takeBlock(): Buffer<ArrayBuffer> {
  return Buffer.from(spare.pop() ?? new ArrayBuffer(BLOCK_BYTES));
}

/** Nothing may look at it afterwards. */
export function returnBlock(block: ArrayBuffer): void {
  if (spare.length < MAX_SPARE_BLOCKS) spare.push(block);
  expiry = expiry?.refresh() ?? setTimeout(() => spare.splice(0), SPARE_FOR_MS).unref();
}
