import {
  GetBucketAclCommand,
  GetBucketPolicyStatusCommand,
  GetPublicAccessBlockCommand,
  type PublicAccessBlockConfiguration,
  PutPublicAccessBlockCommand,
} from "@aws-sdk/client-s3";
import type { VNode } from "preact";
import { unlessAbsent } from "../../api/errors.js";
import { getPolicy, hasPublicRead, setPublicRead } from "../../api/policy.js";
import { s3 } from "../../api/s3.js";
import { Card } from "../../ui/card.js";
import { Check, type Fields } from "../../ui/fields.js";
import { Loaded } from "../../ui/states.js";
import { useLoad } from "../../ui/use-load.js";
import type { PolicyProps } from "./policy.js";
import { SettingForm } from "./setting-form.js";
import { requireUnchanged } from "./unchanged.js";

const BLOCKS: [keyof PublicAccessBlockConfiguration, string][] = [
  ["BlockPublicAcls", "Refuse new public ACLs"],
  ["IgnorePublicAcls", "Ignore public ACLs"],
  ["BlockPublicPolicy", "Refuse a new public policy"],
  ["RestrictPublicBuckets", "Ignore a public policy"],
];

interface Access {
  isReadable: boolean;
  block: PublicAccessBlockConfiguration;
  /** What opens the bucket to everyone, and is not blocked. */
  openedBy: string[];
}

async function getAccess(Bucket: string): Promise<Access> {
  const [policy, status, { Grants = [] }, blocking] = await Promise.all([
    getPolicy(Bucket),
    unlessAbsent(s3.send(new GetBucketPolicyStatusCommand({ Bucket })), "NoSuchBucketPolicy"),
    s3.send(new GetBucketAclCommand({ Bucket })),
    unlessAbsent(s3.send(new GetPublicAccessBlockCommand({ Bucket })), "NoSuchPublicAccessBlockConfiguration"),
  ]);
  const block = blocking?.PublicAccessBlockConfiguration ?? {};
  const byAcl = Grants.some(({ Grantee }) => Grantee?.URI?.endsWith("Users")) && !block.IgnorePublicAcls;
  const byPolicy = policy !== "" && status?.PolicyStatus?.IsPublic && !block.RestrictPublicBuckets;
  return {
    isReadable: hasPublicRead(Bucket, policy),
    block,
    openedBy: [...(byPolicy ? ["policy"] : []), ...(byAcl ? ["ACL"] : [])],
  };
}

async function save(Bucket: string, before: Access, fields: Fields): Promise<void> {
  await requireUnchanged(before, () => getAccess(Bucket));
  const isReadable = fields.isOn("readable");
  if (isReadable && !before.isReadable && (fields.isOn("BlockPublicPolicy") || fields.isOn("RestrictPublicBuckets")))
    throw new Error("Reading cannot be public while public policies are refused or ignored. Clear one or the other.");
  if (BLOCKS.some(([name]) => fields.isOn(name) !== (before.block[name] ?? false))) {
    const PublicAccessBlockConfiguration = Object.fromEntries(BLOCKS.map(([name]) => [name, fields.isOn(name)]));
    await s3.send(new PutPublicAccessBlockCommand({ Bucket, PublicAccessBlockConfiguration }));
  }
  await setPublicRead(Bucket, isReadable);
}

export function PublicAccess({ bucket, revision, onChanged }: PolicyProps): VNode {
  const load = useLoad(() => getAccess(bucket), [revision]);
  return (
    <Card title="Public access">
      <Loaded load={load}>
        {(access) => (
          <SettingForm save={(fields) => save(bucket, access, fields).then(onChanged)}>
            {access.openedBy.length > 0 ? (
              <p class="notice">This bucket is public through its {access.openedBy.join(" and its ")}.</p>
            ) : (
              <p>Neither the bucket's policy nor its ACL is public. An object's own ACL or the CDN can still be.</p>
            )}
            <Check
              key={access.isReadable}
              label="Let anyone read the objects"
              name="readable"
              defaultChecked={access.isReadable}
            />
            <h3>Safeguards</h3>
            {BLOCKS.map(([name, label]) => (
              <Check
                key={`${name} ${access.block[name] === true}`}
                label={label}
                name={name}
                defaultChecked={access.block[name]}
              />
            ))}
          </SettingForm>
        )}
      </Loaded>
    </Card>
  );
}
