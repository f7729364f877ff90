/** S3's limits on a multipart upload, which hold here and on a gateway's backend. */
export const MAX_PARTS = 10_000;
export const MIN_PART_BYTES = 5 * 1024 * 1024;
