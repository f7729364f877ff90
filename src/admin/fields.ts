import { z } from "zod";
import { MAX_CONTAINER_NAME_BYTES } from "../store/containers.js";

export const bucketName = z
  .string()
  .refine(
    (name) => /^[^/\0]+$/.test(name) && Buffer.byteLength(name) <= MAX_CONTAINER_NAME_BYTES,
    `must have 1 to ${MAX_CONTAINER_NAME_BYTES} bytes and no slash`,
  );

export const noFields = z.strictObject({});
