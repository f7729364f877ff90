import { expect, test } from "vitest";
import { send } from "../support/raw.js";
import { bucketName, bucketWith, newBucket, outcome, readText, useServer } from "../support/s3.js";

let url, s3, other;
useServer((session) => ({ url, s3, other } = session));

const DENIED = "403 AccessDenied";
const Key = "a";
const anonymous = async (path, method = "GET", body = undefined) => (await send(url, { method, path, body })).status;
const shown = ({ Grants }) =>
  Grants.map(({ Grantee, Permission }) => `${Grantee.ID ?? Grantee.URI.split("/").at(-1)} ${Permission}`);
const own = (Bucket, ObjectOwnership) =>
  s3.putBucketOwnershipControls({ Bucket, OwnershipControls: { Rules: [{ ObjectOwnership }] } });
const block = (Bucket, PublicAccessBlockConfiguration) =>
  s3.putPublicAccessBlock({ Bucket, PublicAccessBlockConfiguration });

test("a bucket's ACL opens its listing, and an object's ACL the object", async () => {
  const Bucket = await bucketWith(s3, [Key]);
  expect(shown(await s3.getBucketAcl({ Bucket }))).toEqual(["root FULL_CONTROL"]);
  await s3.putBucketAcl({ Bucket, ACL: "public-read" });
  expect(shown(await s3.getBucketAcl({ Bucket }))).toContain("AllUsers READ");
  expect(await anonymous(`/${Bucket}`)).toBe(200);
  expect(await anonymous(`/${Bucket}/a`)).toBe(403);
  expect(await anonymous(`/${Bucket}/missing`)).toBe(404);
  await s3.putObjectAcl({ Bucket, Key, ACL: "authenticated-read" });
  expect(await readText(other, Bucket, Key)).toBe(Key);
  expect(await anonymous(`/${Bucket}/a`)).toBe(403);
  await s3.putObject({ Bucket, Key, Body: "replaced" });
  expect(await outcome(other.getObject({ Bucket, Key }))).toBe(DENIED);
});

test("grants name an account by ID or email, and a bad ACL leaves the old one", async () => {
  const Bucket = await bucketWith(s3, [Key]);
  await s3.putObjectAcl({ Bucket, Key, GrantReadACP: 'emailAddress="other@example.com", id=root' });
  const put = (Grantee, Permission = "READ", ID = "root") =>
    outcome(
      s3.putObjectAcl({ Bucket, Key, AccessControlPolicy: { Owner: { ID }, Grants: [{ Grantee, Permission }] } }),
    );
  const user = { Type: "CanonicalUser", ID: "other" };
  expect(await put({ ...user, ID: "nobody" })).toBe("400 InvalidArgument");
  expect(await put({ Type: "AmazonCustomerByEmail", EmailAddress: "no@example.com" })).toBe(
    "400 UnresolvableGrantByEmailAddress",
  );
  expect(await put(user, "ALL")).toBe("400 MalformedACLError");
  expect(await put(user, "READ", "other")).toBe(DENIED);
  expect(await outcome(s3.putObjectAcl({ Bucket, Key, ACL: "open" }))).toBe("400 InvalidArgument");
  expect(await outcome(s3.putObjectAcl({ Bucket, Key, ACL: "private", GrantRead: "id=other" }))).toBe(
    "400 InvalidRequest",
  );
  expect(shown(await other.getObjectAcl({ Bucket, Key }))).toEqual(["other READ_ACP", "root READ_ACP"]);
  expect(await outcome(other.getObject({ Bucket, Key }))).toBe(DENIED);
  expect(await put(user)).toBe("200");
  expect(await readText(other, Bucket, Key)).toBe(Key);
});

test("an object is its writer's, until ownership controls say otherwise", async () => {
  const Bucket = bucketName();
  await s3.createBucket({ Bucket, ACL: "public-read-write" });
  const ownerOf = async (Key) => (await s3.getObjectAcl({ Bucket, Key })).Owner.ID;
  const handOver = (Key) => other.putObject({ Bucket, Key, Body: "x", ACL: "bucket-owner-full-control" });
  await other.putObject({ Bucket, Key, Body: "theirs" });
  expect(await outcome(s3.getObject({ Bucket, Key }))).toBe(DENIED);
  expect(await anonymous(`/${Bucket}/unsigned`, "PUT", "x")).toBe(200);
  expect(await ownerOf("unsigned")).toBe("root");
  await handOver("shared");
  expect(await ownerOf("shared")).toBe("other");
  expect(await readText(s3, Bucket, "shared")).toBe("x");
  await own(Bucket, "BucketOwnerPreferred");
  await handOver("given");
  expect(await ownerOf("given")).toBe("root");

  expect(await outcome(own(Bucket, "BucketOwnerEnforced"))).toBe("400 InvalidBucketAclWithObjectOwnership");
  await s3.putBucketAcl({ Bucket, ACL: "private" });
  await own(Bucket, "BucketOwnerEnforced");
  expect(await readText(s3, Bucket, Key)).toBe("theirs");
  expect(await outcome(other.getObject({ Bucket, Key }))).toBe(DENIED);
  expect(await outcome(s3.putObject({ Bucket, Key, Body: "x", ACL: "public-read" }))).toBe(
    "400 AccessControlListNotSupported",
  );
  await s3.deleteBucketOwnershipControls({ Bucket });
  expect(await outcome(s3.getBucketOwnershipControls({ Bucket }))).toBe("404 OwnershipControlsNotFoundError");
});

test("a public access block refuses new public ACLs and silences old ones", async () => {
  const Bucket = await newBucket(s3);
  await s3.putObject({ Bucket, Key, Body: "x", ACL: "public-read" });
  await block(Bucket, { BlockPublicAcls: true });
  expect(await outcome(s3.putBucketAcl({ Bucket, ACL: "authenticated-read" }))).toBe(DENIED);
  expect(await outcome(s3.putObject({ Bucket, Key, Body: "y", ACL: "public-read" }))).toBe(DENIED);
  expect(await anonymous(`/${Bucket}/a`)).toBe(200);
  await block(Bucket, { IgnorePublicAcls: true });
  expect(await anonymous(`/${Bucket}/a`)).toBe(403);
  await s3.deletePublicAccessBlock({ Bucket });
  expect(await anonymous(`/${Bucket}/a`)).toBe(200);
});

test("a writer may list and abort its own uploads only", async () => {
  const Bucket = bucketName();
  await s3.createBucket({ Bucket, GrantWrite: "id=other" });
  const begin = async (client) => ({
    Bucket,
    Key,
    UploadId: (await client.createMultipartUpload({ Bucket, Key })).UploadId,
  });
  const [ours, theirs] = [await begin(s3), await begin(other)];
  expect(await outcome(other.abortMultipartUpload(ours))).toBe(DENIED);
  expect(await outcome(other.listParts(theirs))).toBe("200");
  expect(await outcome(other.abortMultipartUpload(theirs))).toBe("204");
});
