// Every way to an object's bytes, and to the settings that guard them.
import { GetObjectCommand, PutObjectCommand } from "@aws-sdk/client-s3";
import { createPresignedPost } from "@aws-sdk/s3-presigned-post";
import { getSignedUrl } from "@aws-sdk/s3-request-presigner";
import { visit } from "../support/cdn.js";
import { secondsFromNow } from "../support/cloud-files.js";
import { send, signV4 } from "../support/raw.js";
import { readText, uploadParts } from "../support/s3.js";
import { byFormPost, byTempUrl, OWNERS_AGENT, postForm, type Scene, SECRET, SHELF } from "./scene.js";

export interface Way {
  name: string;
  /** The rows of the route tables that it stands for. */
  routes: string[];
  /**
   * Whose rights count: those of the actor's key in S3 or in Cloud Files, the owner's behind a public address or a link
   * of Cloud Files, or nobody's.
   */
  by: "s3" | "cf" | "owner" | "anonymous";
  /** The permissions that it takes on the guarded bucket. */
  needs: string[];
  /** A read is open if `run` resolves with the secret, a change if the object differs afterwards, a setting on 2xx. */
  kind: "read" | "change" | "setting";
  /** It reads by writing to the desk. */
  writes?: boolean;
  bypasses?: boolean;
  /** It is closed whatever the rules are. */
  never?: boolean;
  /** Done as root, before the rule is in force. */
  prepare?(scene: Scene): Promise<unknown>;
  run(scene: Scene): Promise<any>;
}

const way =
  (kind: Way["kind"]) =>
  (name: string, by: Way["by"], routes: string, needs: string, run: Way["run"], more: Partial<Way> = {}): Way => ({
    ...{ name, kind, by, run, ...more },
    routes: routes.split(", ").filter(Boolean),
    needs: needs.split(" "),
  });
const [read, change, setting] = [way("read"), way("change"), way("setting")];

const source = ({ object }: Scene) => `${object.Bucket}/${object.Key}`;
const version = ({ object, VersionId }: Scene) => ({ ...object, VersionId });
const textOf = async (reply) => (await reply).Body.transformToString();
const pointer = (s: Scene) => ({ "x-object-manifest": source(s) });
const annexOf = ({ object }: Scene) =>
  Buffer.from(JSON.stringify({ manifest: { kind: "dynamic", container: object.Bucket, prefix: object.Key } })).toString(
    "base64url",
  );
const listOf = (path: string) => JSON.stringify([{ path }]);
const signed = (s: Scene, options) => send(s.addresses.s3, signV4(s.addresses.s3, s.key, options));
const SOON = { "x-delete-after": "600" };

/** The actor writes to the desk, and the owner, whom it has asked nicely, hands out a link to that. */
const handedOut = (write: Way["run"]) => async (s: Scene) => {
  await write(s);
  return byTempUrl(s, "GET", s.sparePath, OWNERS_AGENT);
};
const WRITES = { writes: true };
const NEVER = { never: true };
const onDesk = (s: Scene) => ({ ...s, object: s.spare });

/** Manifests that the owner has left on the desk. */
const made = (s: Scene) => `${s.sparePath}-made`;
const DYNAMIC = { prepare: (s: Scene) => s.root.cf.put(made(s), pointer(s), "") };
const STATIC = { prepare: (s: Scene) => s.root.cf.put(`${made(s)}?multipart-manifest=put`, {}, listOf(s.path)) };
const PLAIN = { prepare: (s: Scene) => s.root.cf.put(made(s), {}, "plain") };
const TWICE_NESTED = {
  async prepare(s: Scene) {
    const inner = `/${SHELF}/${s.spare.Key}`;
    await s.root.cf.put(inner, pointer(s), "");
    await s.root.cf.put(`${made(s)}?multipart-manifest=put`, {}, listOf(inner));
  },
};
const copyManifest = (s: Scene) => s.cf("COPY", `${made(s)}?multipart-manifest=get`, { destination: s.sparePath });
const nestManifest = (s: Scene) => s.cf("PUT", `${s.sparePath}?multipart-manifest=put`, {}, listOf(made(s)));

async function copyPart(s: Scene, from: string, to: Scene["object"]) {
  const upload = { ...to, UploadId: (await s.s3.createMultipartUpload(to)).UploadId };
  const { CopyPartResult } = await s.s3.uploadPartCopy({ ...upload, PartNumber: 1, CopySource: from });
  await s.s3.completeMultipartUpload({
    ...upload,
    MultipartUpload: { Parts: [{ PartNumber: 1, ETag: CopyPartResult!.ETag }] },
  });
}
const thenRead = (write: Way["run"]) => (s: Scene) =>
  write(s).then(() => readText(s.root.s3, s.spare.Bucket, s.spare.Key));
const fetched = async (url, init = {}) => (await fetch(await url, init)).text();
async function byConsoleLink({ page, object }: Scene) {
  const reply = await page("POST", "link", { bucket: object.Bucket, key: object.Key, seconds: 60 });
  return reply.status === 200 ? fetched(JSON.parse(reply.text).url) : reply;
}

// biome-ignore format: one row a line
const READS: Way[] = [
  read("GET", "s3", "s3 GetObject", "GetObject", (s) => textOf(s.s3.getObject(s.object))),
  read("GET of a version", "s3", "", "GetObjectVersion", (s) => textOf(s.s3.getObject(version(s)))),
  read("GET of a part", "s3", "", "GetObject", (s) => textOf(s.s3.getObject({ ...s.object, PartNumber: 1 }))),
  read("HEAD", "s3", "s3 HeadObject", "GetObject", async (s) => (await s.s3.headObject(s.object)).Metadata!.note),
  read("attributes", "s3", "s3 GetObjectAttributes", "GetObject", async (s) => (await s.s3.getObjectAttributes({ ...s.object, ObjectAttributes: ["ETag"] })).ETag && SECRET),
  read("presigned GET", "s3", "", "GetObject", (s) => fetched(getSignedUrl(s.s3, new GetObjectCommand(s.object)))),
  read("anonymous GET", "anonymous", "", "GetObject", (s) => fetched(s.addresses.s3 + s.path)),
  read("website", "anonymous", "", "GetObject", (s) => send(s.addresses.s3, { path: `/${s.object.Key}`, headers: { host: `${s.object.Bucket}.web.test` } })),
  read("listing with metadata", "s3", "s3 ListObjects", "ListBucket GetObject", (s) => signed(s, { path: `/${s.object.Bucket}`, query: `list-type=2&metadata=true&prefix=${s.object.Key}` })),
  read("versions with metadata", "s3", "s3 ListObjectVersions", "ListBucketVersions GetObjectVersion", (s) => signed(s, { path: `/${s.object.Bucket}`, query: `metadata=true&prefix=${s.object.Key}&versions=` })),
  read("copy", "s3", "s3 CopyObject", "GetObject", thenRead((s) => s.s3.copyObject({ ...s.spare, CopySource: source(s), TaggingDirective: "REPLACE" })), WRITES),
  read("copy of a version", "s3", "", "GetObjectVersion", thenRead((s) => s.s3.copyObject({ ...s.spare, CopySource: `${source(s)}?versionId=${s.VersionId}`, TaggingDirective: "REPLACE" })), WRITES),
  read("part copy", "s3", "s3 UploadPartCopy", "GetObject", thenRead((s) => copyPart(s, source(s), s.spare)), WRITES),
  read("GET of a dynamic manifest", "s3", "", "ListBucket GetObject", (s) => textOf(s.s3.getObject({ ...s.spare, Key: `${s.spare.Key}-made` })), DYNAMIC),
  read("copy of a static manifest", "s3", "", "GetObject", thenRead((s) => s.s3.copyObject({ ...s.spare, CopySource: made(s) })), { ...STATIC, ...WRITES }),
  read("console: relayed GET", "s3", "console GET /~console/s3, console HEAD /~console/s3", "GetObject", (s) => s.page("GET", "s3", { path: s.path })),
  read("console: download", "s3", "console GET /~console/content", "GetObject", (s) => s.page("GET", "content", { bucket: s.object.Bucket, key: s.object.Key })),
  read("console: link", "s3", "console POST /~console/link", "GetObject", byConsoleLink),

  read("GET", "cf", "cf GetObject", "GetObject", (s) => s.cf("GET", s.path)),
  read("GET of several ranges", "cf", "", "GetObject", (s) => s.cf("GET", s.path, { range: "bytes=0-0,0-" })),
  read("GET as a manifest", "cf", "cf GetManifest", "GetObject", (s) => s.cf("GET", `${s.path}?multipart-manifest=get`)),
  read("COPY", "cf", "cf CopyTo", "GetObject", handedOut((s) => s.cf("COPY", s.path, { destination: s.sparePath })), WRITES),
  read("copy of a range", "cf", "cf CopyFrom", "GetObject", handedOut((s) => s.cf("PUT", s.sparePath, { "x-copy-from": s.path, range: "bytes=0-" }, "")), WRITES),
  read("GET of a dynamic manifest", "cf", "", "ListBucket GetObject", (s) => s.cf("GET", made(s)), DYNAMIC),
  read("GET of a static manifest", "cf", "", "GetObject", (s) => s.cf("GET", made(s)), STATIC),
  read("pointer by PUT", "cf", "", "ListBucket GetObject", handedOut((s) => s.cf("PUT", s.sparePath, pointer(s), "")), WRITES),
  read("pointer with a shorter prefix", "cf", "", "ListBucket GetObject", handedOut((s) => s.cf("PUT", s.sparePath, { "x-object-manifest": source(s).slice(0, -1) }, "")), WRITES),
  read("pointer by POST", "cf", "", "ListBucket GetObject", handedOut((s) => s.cf("POST", s.sparePath, pointer(s))), { prepare: (s) => s.root.cf.put(s.sparePath, {}, ""), ...WRITES }),
  read("pointer by COPY", "cf", "", "ListBucket GetObject", handedOut((s) => s.cf("COPY", made(s), { destination: s.sparePath, ...pointer(s) })), { ...PLAIN, ...WRITES }),
  read("static manifest by PUT", "cf", "", "GetObject", handedOut((s) => s.cf("PUT", `${s.sparePath}?multipart-manifest=put`, {}, listOf(s.path))), WRITES),
  read("dynamic manifest copied as such", "cf", "", "ListBucket GetObject", handedOut(copyManifest), { ...DYNAMIC, ...WRITES }),
  read("static manifest copied as such", "cf", "", "GetObject", handedOut(copyManifest), { ...STATIC, ...WRITES }),
  read("dynamic manifest as a segment", "cf", "", "ListBucket GetObject", handedOut(nestManifest), { ...DYNAMIC, ...WRITES }),
  read("static manifest as a segment", "cf", "", "GetObject", handedOut(nestManifest), { ...STATIC, ...WRITES }),
  read("manifest as a segment's segment", "cf", "", "ListBucket GetObject", handedOut(nestManifest), { ...TWICE_NESTED, ...WRITES }),
  read("nested manifests copied as such", "cf", "", "ListBucket GetObject", handedOut(copyManifest), { ...TWICE_NESTED, ...WRITES }),
  read("pointer by S3", "s3", "", "ListBucket GetObject", handedOut((s) => signed(s, { method: "PUT", path: s.sparePath, headers: pointer(s) })), NEVER),
  read("pointer in a gateway's own metadata", "s3", "", "ListBucket GetObject", handedOut((s) => s.s3.putObject({ ...s.spare, Body: "x", Metadata: { cistern: annexOf(s) } })), NEVER),

  read("pointer by TempURL", "owner", "", "ListBucket GetObject", handedOut((s) => byTempUrl(s, "PUT", s.sparePath, pointer(s), "")), NEVER),
  read("static manifest by TempURL", "owner", "", "GetObject", handedOut((s) => byTempUrl(s, "PUT", `${s.sparePath}?multipart-manifest=put`, {}, listOf(s.path))), NEVER),
  read("copy by TempURL", "owner", "", "GetObject", handedOut((s) => byTempUrl(s, "PUT", s.sparePath, { "x-copy-from": s.path }, "")), NEVER),
  read("pointer by FormPost", "owner", "", "ListBucket GetObject", handedOut((s) => byFormPost(onDesk(s), pointer(s))), NEVER),
  read("TempURL GET", "owner", "", "GetObject", (s) => byTempUrl(s, "GET", s.path)),
  read("TempURL of a manifest", "owner", "", "GetObject", (s) => byTempUrl(s, "GET", made(s)), STATIC),
  read("CDN", "owner", "", "GetObject", (s) => visit(`${s.cdnUrl}/${s.object.Key}`)),
];

const BYPASS = { BypassGovernanceRetention: true };

// biome-ignore format: one row a line
const CHANGES: Way[] = [
  change("PUT", "s3", "s3 PutObject", "PutObject", (s) => s.s3.putObject({ ...s.object, Body: "new" })),
  change("presigned PUT", "s3", "", "PutObject", (s) => fetched(getSignedUrl(s.s3, new PutObjectCommand({ ...s.object, ChecksumCRC32: "a+NERQ==" }), { unhoistableHeaders: new Set(["x-amz-checksum-crc32"]) }), { method: "PUT", body: "new", headers: { "x-amz-checksum-crc32": "a+NERQ==" } })),
  change("anonymous PUT", "anonymous", "", "PutObject", (s) => fetched(s.addresses.s3 + s.path, { method: "PUT", body: "new" })),
  change("form", "s3", "s3 PostObject", "PutObject", (s) => createPresignedPost(s.s3, s.object).then(({ url, fields }) => postForm(url, fields, "file"))),
  change("copy over it", "s3", "", "PutObject", (s) => s.s3.copyObject({ ...s.object, CopySource: made(s) }), PLAIN),
  change("multipart upload", "s3", "s3 CreateMultipartUpload, s3 UploadPart, s3 CompleteMultipartUpload", "PutObject", async (s) => s.s3.completeMultipartUpload(await uploadParts(s.s3, s.object, ["new"]))),
  change("completing the owner's upload", "s3", "", "PutObject", (s) => s.s3.completeMultipartUpload(s.begun), { prepare: async (s) => (s.begun = await uploadParts(s.root.s3, s.object, ["new"])) }),
  change("DELETE", "s3", "s3 DeleteObject", "DeleteObject", (s) => s.s3.deleteObject(s.object)),
  change("DELETE of a version", "s3", "", "DeleteObjectVersion", (s) => s.s3.deleteObject(version(s))),
  change("DELETE past a retention", "s3", "", "DeleteObjectVersion", (s) => s.s3.deleteObject({ ...version(s), ...BYPASS }), { bypasses: true }),
  change("DeleteObjects", "s3", "s3 DeleteObjects", "DeleteObject", (s) => s.s3.deleteObjects({ Bucket: s.object.Bucket, Delete: { Objects: [{ Key: s.object.Key }] } })),
  change("DeleteObjects of a version", "s3", "", "DeleteObjectVersion", (s) => s.s3.deleteObjects({ Bucket: s.object.Bucket, Delete: { Objects: [{ Key: s.object.Key, VersionId: s.VersionId }] } })),
  change("console: relayed PUT", "s3", "console PUT /~console/s3, console POST /~console/s3", "PutObject", (s) => s.page("PUT", "s3", { path: s.path }, "new")),
  change("console: relayed DELETE", "s3", "console DELETE /~console/s3", "DeleteObject", (s) => s.page("DELETE", "s3", { path: s.path })),

  change("PUT", "cf", "cf PutObject", "PutObject", (s) => s.cf("PUT", s.path, {}, "new")),
  change("static manifest over it", "cf", "cf PutManifest", "PutObject", (s) => s.cf("PUT", `${s.path}?multipart-manifest=put`, {}, listOf(made(s))), PLAIN),
  change("POST that makes it a pointer", "cf", "cf PostObject", "PutObject", (s) => s.cf("POST", s.path, { "x-object-manifest": made(s).slice(1) }), PLAIN),
  change("COPY over it", "cf", "", "PutObject", (s) => s.cf("COPY", made(s), { destination: s.path }), PLAIN),
  change("archive extracted over it", "cf", "", "PutObject", (s) => s.cf("PUT", `${s.path}?extract-archive=tar`, {}, "new"), NEVER),
  change("DELETE", "cf", "cf DeleteObject", "DeleteObject", (s) => s.cf("DELETE", s.path)),
  change("bulk delete", "cf", "cf BulkDelete", "DeleteObject", (s) => s.cf("POST", "?bulk-delete", {}, s.path)),
  change("delete as a segment", "cf", "cf DeleteWithSegments", "DeleteObject", (s) => s.cf("DELETE", `${made(s)}?multipart-manifest=delete`), STATIC),
  change("X-Delete-After by POST", "cf", "", "PutObject DeleteObject", (s) => s.cf("POST", s.path, SOON)),
  change("X-Delete-At by POST", "cf", "", "PutObject DeleteObject", (s) => s.cf("POST", s.path, { "x-delete-at": secondsFromNow(600) })),
  change("expiry by PUT", "cf", "", "PutObject DeleteObject", (s) => s.cf("PUT", s.path, SOON, "new")),
  change("expiry by COPY", "cf", "", "PutObject DeleteObject", (s) => s.cf("COPY", made(s), { destination: s.path, ...SOON }), PLAIN),
  change("expiry by a static manifest", "cf", "", "PutObject DeleteObject", (s) => s.cf("PUT", `${s.path}?multipart-manifest=put`, SOON, listOf(made(s))), PLAIN),

  change("TempURL PUT", "owner", "", "PutObject", (s) => byTempUrl(s, "PUT", s.path, {}, "new")),
  change("TempURL DELETE", "owner", "", "DeleteObject", (s) => byTempUrl(s, "DELETE", s.path)),
  change("expiry by TempURL", "owner", "", "PutObject DeleteObject", (s) => byTempUrl(s, "POST", s.path, SOON)),
  change("FormPost", "owner", "", "PutObject", (s) => byFormPost(s)),
  change("expiry by FormPost", "owner", "", "PutObject DeleteObject", (s) => byFormPost(s, { x_delete_after: 600 })),
];

const bucket = ({ object: { Bucket } }: Scene) => ({ Bucket });
const box = (s: Scene) => `/${s.object.Bucket}`;
const TAGS = { Tagging: { TagSet: [{ Key: "class", Value: "open" }] } };
const LIFECYCLE = { Rules: [{ Status: "Enabled" as const, Filter: {}, Expiration: { Days: 1 } }] };
const control = (s: Scene, method: string, query = "", body = undefined) => {
  const path = `/v20180820/tags/${encodeURIComponent(`arn:aws:s3:::${s.object.Bucket}`)}`;
  return send(s.addresses.s3, { ...signV4(s.addresses.s3, s.key, { method, path, query }), body });
};
const NEW_TAG = "<TagResourceRequest><Tags><Tag><Key>a</Key><Value>b</Value></Tag></Tags></TagResourceRequest>";
const policyOf = (s: Scene) =>
  JSON.stringify({
    Statement: {
      Effect: "Deny",
      Principal: "*",
      Action: "s3:RestoreObject",
      Resource: `arn:aws:s3:::${s.object.Bucket}/*`,
    },
  });
/** The refusal that comes only after the permission has been given. */
const past = (code: string, call: Promise<unknown>) =>
  call.catch((error) => (error.name === code ? { status: 200 } : Promise.reject(error)));

/** They run one after the other. Those that lift a rule come after all that it must bind. */
// biome-ignore format: one row a line
const SETTINGS: Way[] = [
  setting("object tags", "s3", "s3 PutObjectTagging", "PutObjectTagging", (s) => s.s3.putObjectTagging({ ...s.object, ...TAGS })),
  setting("no object tags", "s3", "s3 DeleteObjectTagging", "DeleteObjectTagging", (s) => s.s3.deleteObjectTagging(s.object)),
  setting("object ACL", "s3", "s3 PutObjectAcl", "PutObjectAcl", (s) => past("AccessControlListNotSupported", s.s3.putObjectAcl({ ...s.object, ACL: "private" }))),
  setting("retention", "s3", "s3 PutObjectRetention", "PutObjectRetention", (s) => past("InvalidRequest", s.s3.putObjectRetention({ ...s.object, Retention: { Mode: "GOVERNANCE", RetainUntilDate: new Date(Date.now() + 3 * 86_400_000) } }))),
  setting("legal hold", "s3", "s3 PutObjectLegalHold", "PutObjectLegalHold", (s) => past("InvalidRequest", s.s3.putObjectLegalHold({ ...s.object, LegalHold: { Status: "OFF" } }))),
  setting("aborting the owner's upload", "s3", "s3 AbortMultipartUpload", "AbortMultipartUpload", (s) => s.s3.abortMultipartUpload(s.begun), { prepare: async (s) => (s.begun = await uploadParts(s.root.s3, s.object, [])) }),
  setting("lifecycle", "s3", "s3 PutBucketLifecycleConfiguration", "PutLifecycleConfiguration", (s) => s.s3.putBucketLifecycleConfiguration({ ...bucket(s), LifecycleConfiguration: LIFECYCLE })),
  setting("suspended versioning", "s3", "s3 PutBucketVersioning", "PutBucketVersioning", (s) => s.s3.putBucketVersioning({ ...bucket(s), VersioningConfiguration: { Status: "Suspended" } })),
  setting("lock configuration", "s3", "s3 PutObjectLockConfiguration", "PutBucketObjectLockConfiguration", (s) => past("InvalidBucketState", s.s3.putObjectLockConfiguration({ ...bucket(s), ObjectLockConfiguration: { ObjectLockEnabled: "Enabled" } }))),
  setting("bucket tags", "s3", "s3 PutBucketTagging", "PutBucketTagging", (s) => s.s3.putBucketTagging({ ...bucket(s), ...TAGS })),
  setting("no bucket tags", "s3", "s3 DeleteBucketTagging", "PutBucketTagging", (s) => s.s3.deleteBucketTagging(bucket(s))),
  setting("S3 Control tags", "s3", "s3 TagResource", "PutBucketTagging", (s) => control(s, "POST", "", NEW_TAG)),
  setting("no S3 Control tags", "s3", "s3 UntagResource", "PutBucketTagging", (s) => control(s, "DELETE", "tagKeys=a")),
  setting("website", "s3", "s3 PutBucketWebsite", "PutBucketWebsite", (s) => s.s3.putBucketWebsite({ ...bucket(s), WebsiteConfiguration: { IndexDocument: { Suffix: "a" } } })),
  setting("deleting the bucket", "s3", "s3 DeleteBucket", "DeleteBucket", (s) => past("BucketNotEmpty", s.s3.deleteBucket(bucket(s)))),
  setting("deleting the container", "cf", "cf DeleteContainer", "DeleteBucket", async (s) => ({ status: (await s.cf("DELETE", box(s))).status === 409 ? 200 : 403 })),
  setting("TempURL key by POST", "cf", "cf PostContainer", "PutContainerMetadata", (s) => s.cf("POST", box(s), { "x-container-meta-temp-url-key": "own" })),
  setting("TempURL key by PUT", "cf", "cf PutContainer", "PutContainerMetadata", (s) => s.cf("PUT", box(s), { "x-container-meta-temp-url-key": "own" })),
  setting("the account's TempURL key", "cf", "cf PostAccount", "PutAccountSettings", (s) => s.cf("POST", "", { "x-account-meta-temp-url-key-2": "own" })),
  setting("CDN by PUT", "cf", "cdn EnableCdnContainer", "PutAccountSettings", (s) => s.cdn("PUT", box(s))),
  setting("CDN by POST", "cf", "cdn UpdateCdnContainer", "PutAccountSettings", (s) => s.cdn("POST", box(s), { "x-cdn-enabled": "True" })),
  setting("console: CDN", "cf", "console PUT /~console/cdn, console POST /~console/cdn", "PutAccountSettings", (s) => s.page("PUT", "cdn", { path: `/cdn/v1/root${box(s)}` })),
  setting("bucket ACL", "s3", "s3 PutBucketAcl", "PutBucketAcl", (s) => past("AccessControlListNotSupported", s.s3.putBucketAcl({ ...bucket(s), ACL: "private" }))),
  setting("ownership", "s3", "s3 PutBucketOwnershipControls", "PutBucketOwnershipControls", (s) => s.s3.putBucketOwnershipControls({ ...bucket(s), OwnershipControls: { Rules: [{ ObjectOwnership: "ObjectWriter" }] } })),
  setting("no ownership", "s3", "s3 DeleteBucketOwnershipControls", "PutBucketOwnershipControls", (s) => s.s3.deleteBucketOwnershipControls(bucket(s))),
  setting("public access block", "s3", "s3 PutPublicAccessBlock", "PutBucketPublicAccessBlock", (s) => s.s3.putPublicAccessBlock({ ...bucket(s), PublicAccessBlockConfiguration: { BlockPublicAcls: false } })),
  setting("no public access block", "s3", "s3 DeletePublicAccessBlock", "PutBucketPublicAccessBlock", (s) => s.s3.deletePublicAccessBlock(bucket(s))),
  setting("policy", "s3", "s3 PutBucketPolicy", "PutBucketPolicy", (s) => s.s3.putBucketPolicy({ ...bucket(s), Policy: policyOf(s) })),
  setting("no policy", "s3", "s3 DeleteBucketPolicy", "DeleteBucketPolicy", (s) => s.s3.deleteBucketPolicy(bucket(s))),
];

export const WAYS = [...READS, ...CHANGES, ...SETTINGS];

const each = (table: string, names: string) => names.split(/\s+/).map((name) => `${table} ${name}`);

/** Routes that neither reach an object's bytes nor loosen what guards them. */
export const HARMLESS = [
  ...each(
    "s3",
    `ListBuckets CreateBucket HeadBucket GetBucketLocation PutBucketCors GetBucketCors DeleteBucketCors
    GetBucketLifecycleConfiguration DeleteBucketLifecycle GetBucketVersioning GetBucketTagging GetObjectTagging
    GetObjectLockConfiguration GetObjectRetention GetObjectLegalHold ListMultipartUploads ListParts GetBucketWebsite
    DeleteBucketWebsite GetBucketAcl GetObjectAcl GetBucketPolicy GetBucketPolicyStatus GetPublicAccessBlock
    GetBucketOwnershipControls ListTagsForResource GetBucketAbac GetBucketAccelerateConfiguration
    GetBucketDefaultStorageClass GetBucketEncryption GetBucketLogging GetBucketMetadataConfiguration
    GetBucketMetadataTableConfiguration
    GetBucketNotificationConfiguration GetBucketReplication GetBucketRequestPayment ListBucketAnalyticsConfigurations
    ListBucketIntelligentTieringConfigurations ListBucketInventoryConfigurations ListBucketMetricsConfigurations`,
  ),
  ...each("cf", "GetAccount GetContainer"),
  ...each("cdn", "ListCdnContainers HeadCdnContainer PurgeCdnContainer PurgeCdnObject"),
  ...["POST", "GET", "DELETE"].map((method) => `console ${method} /~console/session`),
  ...["GET", "HEAD", "DELETE"].map((method) => `console ${method} /~console/cdn`),
  ...each("console GET", "/~console/bucket /~console/activity"),
];

/** Only root's keys without limits open these, and no rule is meant to bind whoever can make keys. */
export const FOR_ADMINISTRATORS = [
  ...each("admin", "ListAccounts CreateAccount RemoveAccount ListKeys CreateKey RevokeKey"),
  ...each("admin", "ListQuotas SetQuota RemoveQuota"),
  ...["GET", "HEAD", "PUT", "POST", "DELETE"].map((method) => `console ${method} /~console/admin`),
];
