import type { Bucket } from "../../base/model.js";
import type { Action } from "../actions.js";
import type { Caller } from "../caller.js";
import { isBodyKey, isExistingTagKey, type Question } from "./condition-keys.js";
import { listOf, malformedPolicy, objectOf, parseJson } from "./json.js";
import { compileStatement, type Statement } from "./statement.js";
import { WildcardLists } from "./wildcard.js";

export const MAX_POLICY_BYTES = 20 * 1024;
const MAX_COMPILED_POLICIES = 1000;
const VERSIONS: unknown[] = [undefined, "2012-10-17", "2008-10-17"];

/** A bucket's policy, compiled. Making one refuses whatever in the text is not understood. */
export class Policy {
  readonly isPublic: boolean;
  private readonly statements: Statement[];
  private readonly onExistingTags: Set<string>;
  private readonly onBodies: Set<string>;

  constructor(
    readonly text: string,
    readonly bucketName: string,
  ) {
    const document = objectOf(parseJson(text), "The policy", ["Version", "Id", "Statement"]);
    if (!VERSIONS.includes(document.Version)) throw malformedPolicy("Version must be 2012-10-17 or 2008-10-17.");
    if (document.Id !== undefined && typeof document.Id !== "string") throw malformedPolicy("Id must be a string.");
    const resources = new WildcardLists();
    this.statements = listOf(document.Statement, "Statement").map((source) =>
      compileStatement(source, bucketName, resources),
    );
    this.isPublic = this.statements.some(({ isPublic }) => isPublic);
    this.onExistingTags = this.actionsWithKey(isExistingTagKey);
    this.onBodies = this.actionsWithKey(isBodyKey);
  }

  private actionsWithKey(isKey: (name: string) => boolean): Set<string> {
    const asking = this.statements.filter(({ conditions }) => conditions.some(({ key }) => isKey(key)));
    return new Set(asking.flatMap(({ actions }) => [...actions]));
  }

  /** Describes the first Deny that can match nothing. Its author believes in a protection that is not there. */
  idleDeny(): string | undefined {
    for (const [index, { denies, whyIdle }] of this.statements.entries()) {
      const reason = denies && whyIdle();
      if (reason) return `The Deny in statement ${index + 1} can match no request: ${reason}`;
    }
    return undefined;
  }

  asksForExistingTags(action: Action): boolean {
    return this.onExistingTags.has(action);
  }

  asksAboutBody(action: Action): boolean {
    return this.onBodies.has(action);
  }

  mightAllow(caller: Caller, action: Action): boolean {
    return this.statements.some(({ denies, concerns }) => !denies && concerns(caller, action));
  }

  /** Undefined where no statement applies. */
  effect(question: Question): "Allow" | "Deny" | undefined {
    const { key } = question.resource;
    const path = key === undefined ? this.bucketName : `${this.bucketName}/${key}`;
    let allowed = false;
    for (const { denies, applies } of this.statements) {
      if ((allowed && !denies) || !applies(question, path)) continue;
      if (denies) return "Deny";
      allowed = true;
    }
    return allowed ? "Allow" : undefined;
  }
}

const compiled = new Map<string, Policy>();

export function policyOf({ id, name, settings: { policy: text } }: Bucket): Policy | undefined {
  if (text === undefined) return undefined;
  const known = compiled.get(id);
  if (known?.text === text && known.bucketName === name) return known;
  const policy = new Policy(text, name);
  if (!known && compiled.size >= MAX_COMPILED_POLICIES) compiled.delete(compiled.keys().next().value as string);
  compiled.set(id, policy);
  return policy;
}
