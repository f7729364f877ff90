import {
  DeleteBucketLifecycleCommand,
  GetBucketLifecycleConfigurationCommand,
  type LifecycleRule,
  PutBucketLifecycleConfigurationCommand,
} from "@aws-sdk/client-s3";
import type { VNode } from "preact";
import { unlessAbsent } from "../../api/errors.js";
import { s3 } from "../../api/s3.js";
import { Check, Field, type Fields } from "../../ui/fields.js";
import { counted, formatTime } from "../../ui/format.js";
import { Name } from "../../ui/name.js";
import { RuleCard, type RuleKind } from "./rule-card.js";

const prefixOf = (rule?: LifecycleRule): string =>
  rule?.Filter?.Prefix ?? rule?.Filter?.And?.Prefix ?? rule?.Prefix ?? "";

/** Whether it goes by tags or sizes, which the form keeps but does not edit. */
const hasFineFilter = (rule?: LifecycleRule): boolean =>
  Object.keys(rule?.Filter ?? {}).some((name) => name !== "Prefix");

function describe(rule: LifecycleRule): VNode {
  const { Days, Date: date, ExpiredObjectDeleteMarker } = rule.Expiration ?? {};
  const oldDays = rule.NoncurrentVersionExpiration?.NoncurrentDays;
  const uploadDays = rule.AbortIncompleteMultipartUpload?.DaysAfterInitiation;
  const targets = [
    Days && `objects after ${counted(Days, "day")}`,
    date && `objects from ${formatTime(date)}`,
    ExpiredObjectDeleteMarker && "lone delete markers",
    oldDays && `old versions after ${counted(oldDays, "day")}`,
    uploadDays && `unfinished uploads after ${counted(uploadDays, "day")}`,
  ];
  const where = prefixOf(rule) ? `Under ${prefixOf(rule)}` : "In the whole bucket";
  const narrowed = hasFineFilter(rule) ? ", by tags or size" : "";
  return (
    <>
      <strong>
        <Name text={rule.ID ?? ""} />
      </strong>{" "}
      {rule.Status === "Disabled" && <span class="badge">paused</span>}
      <br />
      <Name text={`${where}${narrowed}, deletes ${targets.filter(Boolean).join(", ")}.`} />
    </>
  );
}

function fromForm(fields: Fields, before?: LifecycleRule): LifecycleRule {
  const [Days, NoncurrentDays, DaysAfterInitiation] = ["days", "oldDays", "uploadDays"].map((name) =>
    fields.number(name),
  );
  const otherExpiration = before?.Expiration?.Days ? undefined : before?.Expiration;
  if (!(Days ?? NoncurrentDays ?? DaysAfterInitiation ?? otherExpiration))
    throw new Error("Fill in at least one number of days.");
  const keepsFilter = before && (hasFineFilter(before) || fields.exact("prefix") === prefixOf(before));
  return {
    ...before,
    ...(!keepsFilter && { Prefix: undefined, Filter: { Prefix: fields.exact("prefix") } }),
    ID: fields.text("id"),
    Status: fields.isOn("active") ? "Enabled" : "Disabled",
    Expiration: Days ? { Days } : otherExpiration,
    NoncurrentVersionExpiration: NoncurrentDays
      ? { ...before?.NoncurrentVersionExpiration, NoncurrentDays }
      : undefined,
    AbortIncompleteMultipartUpload: DaysAfterInitiation ? { DaysAfterInitiation } : undefined,
  };
}

const days = (label: string, name: string, value: number | undefined): VNode => (
  <Field label={label} name={name} type="number" min={1} defaultValue={value} />
);

const LIFECYCLE: RuleKind<LifecycleRule> = {
  title: "Lifecycle",
  ifNone: "No rules. Add one to delete objects, old versions or unfinished uploads as they age.",
  async get(Bucket) {
    const reply = s3.send(new GetBucketLifecycleConfigurationCommand({ Bucket }));
    return (await unlessAbsent(reply, "NoSuchLifecycleConfiguration"))?.Rules ?? [];
  },
  set: (Bucket, Rules) =>
    Rules.length > 0
      ? s3.send(new PutBucketLifecycleConfigurationCommand({ Bucket, LifecycleConfiguration: { Rules } }))
      : s3.send(new DeleteBucketLifecycleCommand({ Bucket })),
  describe,
  form: (rule) => (
    <>
      <Field label="Name" name="id" required defaultValue={rule?.ID} />
      <Field
        label="Prefix"
        name="prefix"
        defaultValue={prefixOf(rule)}
        readOnly={hasFineFilter(rule)}
        hint={
          hasFineFilter(rule)
            ? "This rule also goes by tags or size. Change its filter with an S3 client."
            : "Empty for the whole bucket."
        }
      />
      {days("Days until objects are deleted", "days", rule?.Expiration?.Days)}
      {days("Days until old versions are deleted", "oldDays", rule?.NoncurrentVersionExpiration?.NoncurrentDays)}
      {days(
        "Days until unfinished uploads are deleted",
        "uploadDays",
        rule?.AbortIncompleteMultipartUpload?.DaysAfterInitiation,
      )}
      <p class="notice">The rule also deletes what is that old already.</p>
      <Check label="Active" name="active" defaultChecked={rule?.Status !== "Disabled"} />
    </>
  ),
  fromForm,
};

export const Lifecycle = ({ bucket }: { bucket: string }): VNode => <RuleCard bucket={bucket} kind={LIFECYCLE} />;
