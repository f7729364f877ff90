// Valid input, for the fuzzer to damage.
export const BUCKET = "fuzz";
export const DATE = "Mon, 12 Sep 2011 11:17:50 GMT";

const el = (name, ...content) => `<${name}>${content.join("")}</${name}>`;
const fields = (object) =>
  Object.entries(object)
    .map(([name, value]) => el(name, value))
    .join("");
const TAG = el("Tag", fields({ Key: "k", Value: "v" }));
const GRANTEE =
  '<Grantee xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:type="CanonicalUser"><ID>root</ID></Grantee>';
const ACL = el(
  "AccessControlPolicy",
  el("Owner", el("ID", "root")),
  el("AccessControlList", el("Grant", GRANTEE, el("Permission", "FULL_CONTROL"))),
);

export const POLICY = JSON.stringify({
  Version: "2012-10-17",
  Statement: [
    {
      Sid: "a",
      Effect: "Allow",
      Principal: { AWS: ["*"] },
      Action: ["s3:Get*"],
      Resource: `arn:aws:s3:::${BUCKET}/*`,
      Condition: {
        IpAddress: { "aws:SourceIp": "127.0.0.0/8" },
        StringLike: { "aws:Referer": "a*b?" },
        DateLessThan: { "aws:CurrentTime": "2100-01-01T00:00:00Z" },
        NumericLessThan: { "s3:max-keys": 10 },
        Bool: { "aws:SecureTransport": false },
      },
    },
  ],
});

export const FORM_POLICY = JSON.stringify({
  expiration: "2100-01-01T00:00:00Z",
  conditions: [
    { bucket: BUCKET },
    ...["key", "success_action_redirect", "content-type", "x-amz-meta-a"].map((name) => [
      "starts-with",
      `$${name}`,
      "",
    ]),
    ["content-length-range", 0, 1000],
  ],
});

export const MANIFEST = JSON.stringify([
  { path: `/${BUCKET}/object`, etag: null, size_bytes: 10, range: "1-5" },
  { data: "YWJj" },
]);
export const PART_LIST = el(
  "CompleteMultipartUpload",
  el("Part", fields({ PartNumber: 1, ETag: '"781e5e245d69b566979b86e28d23f2c7"' })),
);

/** Method, key, sub-resource and body. */
export const DOCUMENTS = [
  [
    "POST",
    "",
    "delete",
    el(
      "Delete",
      el("Quiet", false),
      el("Object", fields({ Key: "gone", VersionId: "null", ETag: "a", Size: 1, LastModifiedTime: DATE })),
    ),
  ],
  ["PUT", "", "acl", ACL],
  ["PUT", "/object", "acl", ACL],
  ["PUT", "", "tagging", el("Tagging", el("TagSet", TAG))],
  ["PUT", "/object", "tagging", el("Tagging", el("TagSet", TAG))],
  [
    "PUT",
    "",
    "cors",
    el(
      "CORSConfiguration",
      el(
        "CORSRule",
        fields({
          ID: "a",
          AllowedOrigin: "*",
          AllowedMethod: "GET",
          AllowedHeader: "*",
          ExposeHeader: "etag",
          MaxAgeSeconds: 5,
        }),
      ),
    ),
  ],
  [
    "PUT",
    "",
    "lifecycle",
    el(
      "LifecycleConfiguration",
      el(
        "Rule",
        fields({
          ID: "a",
          Status: "Enabled",
          Filter: el("Prefix", "o"),
          Expiration: el("Days", 30),
          AbortIncompleteMultipartUpload: el("DaysAfterInitiation", 9),
        }),
      ),
      el(
        "Rule",
        fields({
          ID: "b",
          Status: "Enabled",
          Filter: el("And", TAG, el("ObjectSizeGreaterThan", 1)),
          Expiration: el("Date", "2100-01-01T00:00:00Z"),
        }),
      ),
    ),
  ],
  [
    "PUT",
    "",
    "website",
    el(
      "WebsiteConfiguration",
      el("IndexDocument", el("Suffix", "index")),
      el("ErrorDocument", el("Key", "object")),
      el(
        "RoutingRules",
        el(
          "RoutingRule",
          el("Condition", el("KeyPrefixEquals", "o")),
          el(
            "Redirect",
            fields({ HostName: "example.com", Protocol: "https", ReplaceKeyPrefixWith: "p", HttpRedirectCode: 302 }),
          ),
        ),
      ),
    ),
  ],
  ["PUT", "", "website", el("WebsiteConfiguration", el("RedirectAllRequestsTo", el("HostName", "example.com")))],
  ["PUT", "", "versioning", el("VersioningConfiguration", el("Status", "Enabled"))],
  [
    "PUT",
    "",
    "object-lock",
    el(
      "ObjectLockConfiguration",
      el("ObjectLockEnabled", "Enabled"),
      el("Rule", el("DefaultRetention", fields({ Mode: "GOVERNANCE", Days: 1 }))),
    ),
  ],
  [
    "PUT",
    "/object",
    "retention",
    el("Retention", fields({ Mode: "GOVERNANCE", RetainUntilDate: "2100-01-01T00:00:00Z" })),
  ],
  ["PUT", "/object", "legal-hold", el("LegalHold", el("Status", "ON"))],
  ["PUT", "", "policy", POLICY],
  ["PUT", "", "ownershipControls", el("OwnershipControls", el("Rule", el("ObjectOwnership", "ObjectWriter")))],
  ["PUT", "", "publicAccessBlock", el("PublicAccessBlockConfiguration", el("BlockPublicAcls", false))],
];

const READ = {
  range: "bytes=1-5",
  "if-range": DATE,
  "if-modified-since": DATE,
  "if-none-match": '"a", W/"b"',
  origin: "http://example.com",
};
const STORED = {
  "content-type": "text/plain",
  "content-disposition": 'attachment; filename="a"',
  "content-encoding": "gzip",
};

/** Method, key, query and headers. */
export const S3_REQUESTS = [
  ["GET", "/object", "response-content-disposition=inline&response-content-type=a%2Fb&response-expires=0", READ],
  ["GET", "/object", "partNumber=1", { "x-amz-checksum-mode": "ENABLED" }],
  ["GET", "/object", "attributes=", { "x-amz-object-attributes": "ETag,ObjectParts", "x-amz-max-parts": "1" }],
  [
    "GET",
    "",
    "continuation-token=YQ&delimiter=%2F&encoding-type=url&list-type=2&max-keys=5&prefix=o&start-after=a",
    {},
  ],
  ["GET", "", "key-marker=a&prefix=o&version-id-marker=null&versions=", {}],
  ["GET", "", "key-marker=a&max-uploads=3&upload-id-marker=a&uploads=", {}],
  [
    "PUT",
    "/written",
    "",
    {
      ...STORED,
      expires: DATE,
      "x-amz-meta-a": "=?UTF-8?B?w6k=?=",
      "x-amz-tagging": "a=b&c=d",
      "x-amz-grant-read": 'id="root"',
      "x-amz-website-redirect-location": "/a",
      "x-amz-storage-class": "STANDARD",
    },
  ],
  [
    "PUT",
    "/written",
    "",
    {
      "x-amz-checksum-crc32": "AAAAAA==",
      "x-amz-acl": "private",
      "x-amz-object-lock-mode": "GOVERNANCE",
      "x-amz-object-lock-retain-until-date": "2100-01-01T00:00:00Z",
    },
  ],
  [
    "PUT",
    "/written",
    "",
    {
      "x-amz-copy-source": `/${BUCKET}/object`,
      "x-amz-metadata-directive": "REPLACE",
      "x-amz-copy-source-if-modified-since": DATE,
    },
  ],
  ["POST", "/written", "uploads=", { "x-amz-checksum-algorithm": "CRC32", "x-amz-checksum-type": "COMPOSITE" }],
];

export const CLOUD_FILES_REQUESTS = [
  ["GET", "/object", "", { range: "bytes=0-1,3-4,-2", "if-unmodified-since": "Fri, 01 Jan 2100 00:00:00 GMT" }],
  ["GET", "", "format=xml&limit=5&marker=a&end_marker=z&prefix=o&delimiter=/", { accept: "text/xml;q=0.5, */*" }],
  ["GET", "", "path=a", { accept: "application/json;q=0.5, text/*" }],
  ["PUT", "/written", "", { ...STORED, "x-object-meta-a": "b", "x-delete-after": "1000" }],
  ["PUT", "/written", "", { "x-object-manifest": `${BUCKET}/obj`, "x-delete-at": "4102444800" }],
  ["COPY", "/object", "", { destination: `/${BUCKET}/written`, "x-fresh-metadata": "true" }],
  [
    "POST",
    "",
    "",
    { "x-container-meta-access-control-allow-origin": "*", "x-container-meta-access-control-expose-headers": "a b" },
  ],
];

export function form(values) {
  const part = (disposition, value) => `--edge\r\nContent-Disposition: form-data; ${disposition}\r\n\r\n${value}\r\n`;
  const parts = Object.entries(values).map(([name, value]) => part(`name="${name}"`, value));
  return `${parts.join("")}${part('name="file"; filename="written"\r\nContent-Type: text/plain', "content")}--edge--\r\n`;
}
