/** `public` is one statement of the bucket's policy. Its Sid tells it from the statements that others wrote. */
import { isDeepStrictEqual } from "node:util";

const SID = "DeclaredPublic";

interface PolicyDocument {
  Version?: string;
  Statement: { Sid?: string } | { Sid?: string }[];
}

/** `text` must be a valid policy. It comes back as it is when there is nothing to change. */
export function withPublicStatement(text: string | undefined, bucketName: string, wanted: boolean): string | undefined {
  const document: PolicyDocument = text === undefined ? { Version: "2012-10-17", Statement: [] } : JSON.parse(text);
  const statements = [document.Statement].flat();
  const Resource = `arn:aws:s3:::${bucketName}/*`;
  const own = wanted ? [{ Sid: SID, Effect: "Allow", Principal: "*", Action: "s3:GetObject", Resource }] : [];
  const present = statements.filter(({ Sid }) => Sid === SID);
  if (isDeepStrictEqual(present, own)) return text;
  const Statement = [...statements.filter(({ Sid }) => Sid !== SID), ...own];
  return Statement.length === 0 ? undefined : JSON.stringify({ ...document, Statement });
}
