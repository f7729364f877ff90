import type { VNode } from "preact";
import type { Session } from "../../admin/console/protocol.js";
import { useSession } from "../session-context.js";
import { Copyable } from "../ui/copy.js";
import { Heading } from "../ui/heading.js";

const SECRET = "YOUR_SECRET_KEY";

/** The configuration's rules leave no quote in any of these values. */
function snippetsFor({ keyId, server: { s3Url, cloudFilesUrl, region } }: Session): Record<string, string> {
  return {
    awscli: `export AWS_ACCESS_KEY_ID='${keyId}'
export AWS_SECRET_ACCESS_KEY='${SECRET}'
export AWS_DEFAULT_REGION=${region}
aws --endpoint-url '${s3Url}' s3 ls`,
    "rclone.conf": `[cistern]
type = s3
provider = Other
endpoint = ${s3Url}
region = ${region}
access_key_id = ${keyId}
secret_access_key = ${SECRET}`,
    "JavaScript SDK": `import { S3Client } from "@aws-sdk/client-s3";

const s3 = new S3Client({
  endpoint: "${s3Url}",
  region: "${region}",
  forcePathStyle: true,
  credentials: {
    accessKeyId: "${keyId}",
    secretAccessKey: "${SECRET}",
  },
});`,
    "Python SDK": `import boto3
from botocore.config import Config

s3 = boto3.client(
    "s3",
    endpoint_url="${s3Url}",
    region_name="${region}",
    aws_access_key_id="${keyId}",
    aws_secret_access_key="${SECRET}",
    config=Config(s3={"addressing_style": "path"}),
)`,
    "Go SDK": `client := s3.New(s3.Options{
	BaseEndpoint: aws.String("${s3Url}"),
	Region:       "${region}",
	UsePathStyle: true,
	Credentials: credentials.NewStaticCredentialsProvider(
		"${keyId}", "${SECRET}", ""),
})`,
    ...(cloudFilesUrl && {
      swift: `export ST_AUTH='${cloudFilesUrl}/auth/v1.0'
export ST_USER='${keyId}'
export ST_KEY='${SECRET}'
swift list`,
    }),
  };
}

export function Connect(): VNode {
  return (
    <>
      <Heading title="Connect a client" />
      <p>
        These settings use the key that you signed in with. The console does not keep its secret: put that in place of{" "}
        <code>{SECRET}</code>.
      </p>
      <div class="columns">
        {Object.entries(snippetsFor(useSession())).map(([label, text]) => (
          <Copyable key={label} label={label} text={text} />
        ))}
      </div>
    </>
  );
}
