/** The shape of `buckets`. What lies inside a policy or a rule is for the S3 API's own readers to judge. */
import { z } from "zod";
import { ROOT_ACCOUNT } from "../base/model.js";
import { isBucketName } from "../base/names.js";
import { accountName, onOrOff, splitList } from "./values.js";

const NAME_RULE = "3 to 63 lower-case letters, digits, dots and hyphens";

const jsonObject = z.record(z.string(), z.unknown());
const rules = z.union([z.array(z.unknown()), jsonObject], "must be a list of rules, or the JSON that awscli takes");

const bucket = z.strictObject({
  name: z.string("must be text, in quotes").refine(isBucketName, {
    error: ({ input }) => `${JSON.stringify(input)} is no bucket name: one has ${NAME_RULE}`,
  }),
  account: accountName.default(ROOT_ACCOUNT),
  public: onOrOff.optional(),
  versioning: onOrOff.optional(),
  objectLock: onOrOff.optional(),
  policy: z.union([jsonObject, z.string()], "must be a policy's JSON").optional(),
  cors: rules.optional(),
  lifecycle: rules.optional(),
});

/** A bare name stands for an entry with nothing else. */
function asEntries(given: string | (string | z.input<typeof bucket>)[]): unknown {
  const list = typeof given === "string" ? splitList(given).filter(Boolean) : given;
  return Array.isArray(list) ? list.map((entry) => (typeof entry === "string" ? { name: entry } : entry)) : list;
}

export const declaredBuckets = z.preprocess(asEntries, z.array(bucket));
