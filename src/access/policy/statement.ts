import { ACTIONS } from "../actions.js";
import type { Caller } from "../caller.js";
import type { Question } from "./condition-keys.js";
import { type Condition, compileConditions } from "./conditions.js";
import { malformedPolicy, objectOf, textsOf } from "./json.js";
import { whyOutOfReach } from "./reach.js";
import { type WildcardLists, wildcard } from "./wildcard.js";

export interface Statement {
  denies: boolean;
  isPublic: boolean;
  actions: Set<string>;
  conditions: Condition[];
  /** Whether it speaks of this caller and action, on whatever resource and conditions. */
  concerns(caller: Caller, action: string): boolean;
  /** `path` is the bucket's name, with a slash and the key for an object. */
  applies(question: Question, path: string): boolean;
  /** Why no request can meet it, if that is so. */
  whyIdle(): string | undefined;
}

const ELEMENTS = "Sid Effect Principal NotPrincipal Action NotAction Resource NotResource Condition".split(" ");
const S3_ARN = "arn:aws:s3:::";

/** S3's permissions that no operation here asks for. Policies written for S3 name them, to no effect. */
const IDLE_ACTIONS = [
  ...`GetObjectAttributes GetObjectVersionAttributes GetObjectTorrent GetObjectVersionTorrent RestoreObject
    GetObjectVersionForReplication ReplicateObject ReplicateDelete ReplicateTags
    ObjectOwnerOverrideToBucketOwner`.split(/\s+/),
  ...`BucketLogging BucketNotification BucketRequestPayment AccelerateConfiguration AnalyticsConfiguration
    EncryptionConfiguration IntelligentTieringConfiguration InventoryConfiguration MetricsConfiguration
    ReplicationConfiguration`
    .split(/\s+/)
    .map((subject) => `Put${subject}`),
];
const KNOWN_ACTIONS = [...ACTIONS, ...IDLE_ACTIONS];

/** A statement has an element or its negation, never both. */
function either(statement: Record<string, unknown>, name: string): { value: unknown; negated: boolean } {
  const [plain, negation] = [statement[name], statement[`Not${name}`]];
  if ((plain === undefined) === (negation === undefined))
    throw malformedPolicy(`A statement needs either ${name} or Not${name}.`);
  return { value: plain ?? negation, negated: plain === undefined };
}

function accountNamed(principal: string): string {
  const name = /^arn:aws:iam::([^:]+):root$/.exec(principal)?.[1] ?? principal;
  if (principal === "*" || /^[^:*?/]+$/.test(name)) return name;
  throw malformedPolicy(`The principal "${principal}" is not "*", an account's name or arn:aws:iam::NAME:root.`);
}

function principalsOf(value: unknown): Set<string> {
  if (value === "*") return new Set(["*"]);
  const kinds = Object.values(objectOf(value, "Principal", ["AWS", "CanonicalUser"]));
  return new Set(kinds.flatMap((names) => textsOf(names, "Principal")).map(accountNamed));
}

function actionsNamed(pattern: string): string[] {
  const matches = wildcard(pattern.toLowerCase());
  const named = KNOWN_ACTIONS.filter((action) => matches(`s3:${action.toLowerCase()}`));
  if (named.length === 0) throw malformedPolicy(`"${pattern}" is not an action.`);
  return named;
}

function resourcePattern(arn: string, bucketName: string): string {
  if (arn === "*") return arn;
  const pattern = arn.slice(S3_ARN.length);
  if (!arn.startsWith(S3_ARN) || !wildcard(pattern.split("/")[0] ?? "")(bucketName))
    throw malformedPolicy(`The resource "${arn}" is not this bucket or in it.`);
  return pattern;
}

export function compileStatement(source: unknown, bucketName: string, resources: WildcardLists): Statement {
  const statement = objectOf(source, "A statement", ELEMENTS);
  const { Effect: effect, Sid: sid = "" } = statement;
  if (effect !== "Allow" && effect !== "Deny") throw malformedPolicy("Effect must be Allow or Deny.");
  if (typeof sid !== "string") throw malformedPolicy("Sid must be a string.");
  const denies = effect === "Deny";

  const principal = either(statement, "Principal");
  if (principal.negated && !denies) throw malformedPolicy("NotPrincipal goes only with Deny.");
  const accounts = principalsOf(principal.value);
  const everyone = accounts.has("*");

  const action = either(statement, "Action");
  const named = new Set(textsOf(action.value, "Action").flatMap(actionsNamed));
  const actions = new Set<string>(ACTIONS.filter((name) => named.has(name) !== action.negated));

  const resource = either(statement, "Resource");
  const patterns = textsOf(resource.value, "Resource").map((arn) => resourcePattern(arn, bucketName));
  const isNamed = resources.add(patterns);
  const conditions = compileConditions(statement.Condition);
  const concerns = ({ key }: Caller, name: string): boolean =>
    actions.has(name) && (everyone || (key !== undefined && accounts.has(key.account.name))) !== principal.negated;

  return {
    denies,
    concerns,
    isPublic: !denies && everyone && !conditions.some(({ narrows }) => narrows),
    actions,
    conditions,
    whyIdle() {
      if (principal.negated && everyone) return "its NotPrincipal leaves nobody";
      const meant = KNOWN_ACTIONS.filter((name) => named.has(name) !== action.negated);
      return whyOutOfReach(meant, { patterns, negated: resource.negated }, bucketName);
    },
    applies(question, path) {
      return (
        concerns(question.caller, question.action) &&
        isNamed(path) !== resource.negated &&
        conditions.every(({ holds }) => holds(question))
      );
    },
  };
}
