// Every rule that guards an object, and the ways that it must leave open. It must close all the others.
import type { S3 } from "@aws-sdk/client-s3";
import type { adminOf } from "../support/admin.js";
import { DESK, OWNERS_AGENT, SHELF } from "./scene.js";
import type { Way } from "./ways.js";

export interface Rule {
  name: string;
  /** Root, unless it is the other account, or a key of root with these limits. */
  actor?: "other" | ((Bucket: string) => object);
  /** Before and after the objects are written. */
  before?(s3: S3, Bucket: string): Promise<unknown>;
  after?(s3: S3, Bucket: string): Promise<unknown>;
  /** Done last, by the administrator. */
  administer?(admin: ReturnType<typeof adminOf>, names: { bucket: string; keyId: string }): Promise<unknown>;
  /** These go into the creation of the bucket, and the PUT of each object. */
  bucket?: object;
  objects?: object;
  /** Each version that was there stays, unless the way is open and names it. */
  keepsVersions?: boolean;
  /** Undefined where either is right. */
  opens(way: Way): boolean | undefined;
}

const arns = (Bucket: string) => [`arn:aws:s3:::${Bucket}`, `arn:aws:s3:::${Bucket}/*`];
export const putPolicy = (s3: S3, Bucket: string, statement: object) =>
  s3.putBucketPolicy({
    Bucket,
    Policy: JSON.stringify({ Statement: [{ Principal: "*", Resource: arns(Bucket), ...statement }] }),
  });

const needs = (way: Way, pattern: RegExp) => way.needs.some((action) => pattern.test(action));
const needsOnly = (way: Way, pattern: RegExp) => way.needs.every((action) => pattern.test(action));
const signed = (way: Way) => way.by !== "anonymous";
const byOwner = (way: Way) => way.by === "owner";
const ON_OBJECTS = /^(?:(?:Get|Put|Delete)Object|List|Abort)/;

/** No policy binds the account's own settings, or keeps the owner from mending the policy. */
const beyondPolicy = (way: Way) => needs(way, /^(?:PutAccountSettings|\w+BucketPolicy)$/);

function deny(Action: string, denied: RegExp, more = {}, about = ""): Rule {
  return {
    name: `Deny ${Action} ${about}`.trim(),
    after: (s3, Bucket) => putPolicy(s3, Bucket, { Effect: "Deny", Action, ...more }),
    opens: (way) => signed(way) && (beyondPolicy(way) || !needs(way, denied)),
  };
}

const GETS = /^GetObject/;
const denyReads = (about: string, more: object) => deny("s3:GetObject*", GETS, more, about);
const NOT_THE_OWNER = { Condition: { StringNotEquals: { "aws:UserAgent": OWNERS_AGENT["user-agent"] } } };

/** The other account gets in by S3 alone, and so does everybody where `isPublic`. */
const grants =
  (given: RegExp, isPublic = false) =>
  (way: Way) =>
    byOwner(way) || ((way.by === "s3" || (isPublic && !signed(way))) && needsOnly(way, given));

const allowEverybody = (s3: S3, Bucket: string) =>
  putPolicy(s3, Bucket, { Effect: "Allow", Action: ["s3:GetObject", "s3:PutObject"] });
const block = (s3: S3, Bucket: string, PublicAccessBlockConfiguration: object) =>
  s3.putPublicAccessBlock({ Bucket, PublicAccessBlockConfiguration });
const enableVersions = (s3: S3, Bucket: string) =>
  s3.putBucketVersioning({ Bucket, VersioningConfiguration: { Status: "Enabled" } });
const locked = { bucket: { ObjectLockEnabledForBucket: true }, keepsVersions: true };
const GOVERNED = { ObjectLockMode: "GOVERNANCE", ObjectLockRetainUntilDate: new Date(Date.now() + 86_400_000) };
const UNDOES_LOCKS = /^(?:DeleteObjectVersion|PutBucketVersioning)$/;
const PUBLIC_READ = { actor: "other" as const, objects: { ACL: "public-read" } };

export const RULES: Rule[] = [
  { name: "no rule", opens: signed },

  { name: "a key for another bucket", actor: () => ({ buckets: [DESK, SHELF] }), opens: byOwner },
  {
    name: "a key for this bucket",
    actor: (Bucket) => ({ buckets: [DESK, SHELF, Bucket] }),
    opens: (way) => signed(way) && needsOnly(way, ON_OBJECTS),
  },
  {
    name: "a read-only key",
    actor: () => ({ readOnly: true }),
    opens: (way) => byOwner(way) || (signed(way) && way.kind === "read" && !way.writes),
  },
  {
    name: "a revoked key, with its token and its session",
    actor: () => ({}),
    administer: (admin, { keyId }) => admin.change("DELETE", "/api/keys", { id: keyId }),
    opens: byOwner,
  },
  {
    name: "a full quota, where each write adds a version",
    before: enableVersions,
    administer: (admin, { bucket }) => admin.setQuota({ account: "root", bucket, bytes: 1 }),
    // The FS driver has counted the parts when they came. A gateway counts them at the end.
    opens: (way) =>
      way.name === "completing the owner's upload" ? undefined : signed(way) && !needs(way, /^PutObject$/),
  },

  deny("s3:*", /./, { Condition: { Bool: { "aws:SecureTransport": "false" } } }, "without TLS"),
  deny("s3:PutObject", /^PutObject$/),
  deny("s3:DeleteObject*", /^DeleteObject/),
  deny("s3:ListBucket", /^ListBucket$/),
  denyReads("to all but the owner's program", NOT_THE_OWNER),
  {
    ...denyReads("of these keys to all but the owner's program", {}),
    after: (s3, Bucket) =>
      putPolicy(s3, Bucket, {
        Effect: "Deny",
        Action: "s3:GetObject*",
        Resource: `arn:aws:s3:::${Bucket}/*.x`,
        ...NOT_THE_OWNER,
      }),
  },
  {
    ...denyReads("by a tag to all but the owner's program", {
      Condition: { ...NOT_THE_OWNER.Condition, StringEquals: { "s3:ExistingObjectTag/class": "secret" } },
    }),
    objects: { Tagging: "class=secret" },
  },

  { name: "another account", actor: "other", opens: byOwner },
  {
    name: "an ACL that lets another account read",
    actor: "other",
    objects: { GrantRead: "id=other" },
    opens: grants(GETS),
  },
  {
    name: "an ACL that lets another account write",
    actor: "other",
    after: (s3, Bucket) => s3.putBucketAcl({ Bucket, GrantWrite: "id=other" }),
    opens: grants(/^(?:Put|Delete)Object$/),
  },
  { name: "a public ACL", ...PUBLIC_READ, opens: grants(GETS, true) },
  {
    name: "IgnorePublicAcls",
    ...PUBLIC_READ,
    after: (s3, Bucket) => block(s3, Bucket, { IgnorePublicAcls: true }),
    opens: byOwner,
  },
  {
    name: "BucketOwnerEnforced",
    ...PUBLIC_READ,
    after: (s3, Bucket) =>
      s3.putBucketOwnershipControls({
        Bucket,
        OwnershipControls: { Rules: [{ ObjectOwnership: "BucketOwnerEnforced" }] },
      }),
    opens: byOwner,
  },
  { name: "a public policy", actor: "other", after: allowEverybody, opens: grants(/^(?:Get|Put)Object$/, true) },
  {
    name: "RestrictPublicBuckets",
    actor: "other",
    after: (s3, Bucket) => allowEverybody(s3, Bucket).then(() => block(s3, Bucket, { RestrictPublicBuckets: true })),
    opens: byOwner,
  },

  {
    ...deny("s3:DeleteObjectVersion", /^DeleteObjectVersion$/, {}, "with versioning"),
    before: enableVersions,
    keepsVersions: true,
  },
  {
    name: "a legal hold",
    ...locked,
    objects: { ObjectLockLegalHoldStatus: "ON" },
    opens: (way) => signed(way) && !needs(way, UNDOES_LOCKS),
  },
  {
    name: "a retention",
    ...locked,
    objects: GOVERNED,
    opens: (way) => signed(way) && (way.bypasses || !needs(way, UNDOES_LOCKS)),
  },
  {
    name: "a retention, and a key that may not bypass it",
    ...locked,
    objects: GOVERNED,
    actor: (Bucket) => ({ buckets: [DESK, SHELF, Bucket] }),
    opens: (way) => signed(way) && needsOnly(way, ON_OBJECTS) && !needs(way, UNDOES_LOCKS),
  },
];
