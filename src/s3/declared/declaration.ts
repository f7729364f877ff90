/** What an entry of the configuration's `buckets` asks of a bucket's settings. */
import type { Policy } from "../../access/policy/policy.js";
import { StoreError } from "../../base/errors.js";
import { checkSettingsChange } from "../../base/locks.js";
import type { BucketSettings } from "../../base/model.js";
import { readCorsDocument } from "../operations/cors.js";
import { readLifecycleDocument } from "../operations/lifecycle.js";
import { readPolicy, withPolicy } from "../operations/policy.js";
import { jsonAsXml } from "./json-as-xml.js";
import { withPublicStatement } from "./public-statement.js";

type Rules = unknown[] | Record<string, unknown>;

export interface DeclaredBucket {
  name: string;
  account: string;
  public?: boolean;
  versioning?: boolean;
  objectLock?: boolean;
  policy?: string | Record<string, unknown>;
  cors?: Rules;
  lifecycle?: Rules;
}

/** Undefined for an empty list, which removes the rules. */
function wrapped(rules: Rules, listName: string): Record<string, unknown> | undefined {
  const document = Array.isArray(rules) ? { [listName]: rules } : rules;
  const list = document[listName];
  return Array.isArray(list) && list.length === 0 && Object.keys(document).length === 1 ? undefined : document;
}

function corsOf(rules: Rules): BucketSettings["cors"] {
  const document = wrapped(rules, "CORSRules");
  return document && readCorsDocument(jsonAsXml("CORSConfiguration", document));
}

function lifecycleOf(rules: Rules): BucketSettings["lifecycle"] {
  const document = wrapped(rules, "Rules");
  // A random ID would make every start a change, and gateways that start together would disagree.
  const idFor = (index: number): string => `declared-${index + 1}`;
  return document && readLifecycleDocument(jsonAsXml("LifecycleConfiguration", document), idFor);
}

function withVersioning(old: BucketSettings, { versioning, objectLock }: DeclaredBucket): BucketSettings {
  if (objectLock === false && old.objectLock) {
    throw new StoreError("InvalidBucketState", "The bucket has object lock, which cannot be turned off.");
  }
  const next = { ...old };
  if (objectLock) next.objectLock ??= {};
  if (versioning ?? objectLock) next.versioning = "Enabled";
  if (versioning === false && old.versioning) next.versioning = "Suspended";
  checkSettingsChange(old, next);
  return next;
}

export function declaredPolicy({ name, policy }: DeclaredBucket): Policy | undefined {
  if (policy === undefined) return undefined;
  return readPolicy(Buffer.from(typeof policy === "string" ? policy : JSON.stringify(policy)), name);
}

function withAccess(old: BucketSettings, declared: DeclaredBucket): BucketSettings {
  const { name, public: isPublic } = declared;
  const base = declaredPolicy(declared)?.text ?? old.policy;
  const text = isPublic === undefined ? base : withPublicStatement(base, name, isPublic);
  if (text === old.policy) return old;
  return text === undefined ? { ...old, policy: undefined } : withPolicy(old, readPolicy(Buffer.from(text), name));
}

/** The settings with what the entry names laid over them. Throws what the S3 operations would. */
export function declaredSettings(old: BucketSettings, declared: DeclaredBucket): BucketSettings {
  const { cors, lifecycle } = declared;
  return {
    ...withAccess(withVersioning(old, declared), declared),
    ...(cors && { cors: corsOf(cors) }),
    ...(lifecycle && { lifecycle: lifecycleOf(lifecycle) }),
  };
}
