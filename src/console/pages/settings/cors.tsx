import { type CORSRule, DeleteBucketCorsCommand, GetBucketCorsCommand, PutBucketCorsCommand } from "@aws-sdk/client-s3";
import type { VNode } from "preact";
import { unlessAbsent } from "../../api/errors.js";
import { s3 } from "../../api/s3.js";
import { Check, Field } from "../../ui/fields.js";
import { Name } from "../../ui/name.js";
import { RuleCard, type RuleKind } from "./rule-card.js";

const METHODS = ["GET", "HEAD", "PUT", "POST", "DELETE"];

const CORS: RuleKind<CORSRule> = {
  title: "CORS",
  ifNone: "No rules. Add one to let the scripts of a website use this bucket.",
  get: async (Bucket) =>
    (await unlessAbsent(s3.send(new GetBucketCorsCommand({ Bucket })), "NoSuchCORSConfiguration"))?.CORSRules ?? [],
  set: (Bucket, CORSRules) =>
    CORSRules.length > 0
      ? s3.send(new PutBucketCorsCommand({ Bucket, CORSConfiguration: { CORSRules } }))
      : s3.send(new DeleteBucketCorsCommand({ Bucket })),
  describe: ({ AllowedOrigins = [], AllowedMethods = [] }) => (
    <Name text={`${AllowedOrigins.join(", ")} may ${AllowedMethods.join(", ")}`} />
  ),
  form: (rule) => (
    <>
      <Field
        label="Origins"
        name="origins"
        required
        defaultValue={rule?.AllowedOrigins?.join(", ")}
        hint="Such as https://app.example.com, with commas between them. * means any."
      />
      <fieldset class="bar">
        <legend>Methods</legend>
        {METHODS.map((method) => (
          <Check
            key={method}
            label={method}
            name="methods"
            value={method}
            defaultChecked={(rule?.AllowedMethods ?? ["GET"]).includes(method)}
          />
        ))}
      </fieldset>
      <Field label="Request headers" name="headers" defaultValue={rule ? rule.AllowedHeaders?.join(", ") : "*"} />
      <Field
        label="Exposed reply headers"
        name="exposed"
        defaultValue={rule?.ExposeHeaders?.join(", ")}
        hint="Multipart uploads need ETag."
      />
      <Field
        label="Seconds to remember a preflight"
        name="maxAge"
        type="number"
        min={0}
        defaultValue={rule?.MaxAgeSeconds}
      />
    </>
  ),
  fromForm(fields, before) {
    if (!fields.isOn("methods")) throw new Error("Tick at least one method.");
    return {
      ...before,
      AllowedOrigins: fields.list("origins"),
      AllowedMethods: fields.list("methods"),
      AllowedHeaders: fields.list("headers"),
      ExposeHeaders: fields.list("exposed"),
      MaxAgeSeconds: fields.number("maxAge"),
    };
  },
};

export const Cors = ({ bucket }: { bucket: string }): VNode => <RuleCard bucket={bucket} kind={CORS} />;
