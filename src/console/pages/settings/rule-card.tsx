import type { ComponentChildren, VNode } from "preact";
import { useSession } from "../../session-context.js";
import { Card } from "../../ui/card.js";
import { Ask } from "../../ui/dialog.js";
import type { Fields } from "../../ui/fields.js";
import { Loaded } from "../../ui/states.js";
import { useLoad } from "../../ui/use-load.js";
import { requireUnchanged } from "./unchanged.js";

/** A setting that is a list of rules, which S3 reads and writes whole. */
export interface RuleKind<Rule> {
  title: string;
  ifNone: string;
  get(bucket: string): Promise<Rule[]>;
  set(bucket: string, rules: Rule[]): Promise<unknown>;
  describe(rule: Rule): ComponentChildren;
  form(rule?: Rule): ComponentChildren;
  /** Keeps whatever of `before` the form does not show. */
  fromForm(fields: Fields, before?: Rule): Rule;
}

export function RuleCard<Rule>({ bucket, kind }: { bucket: string; kind: RuleKind<Rule> }): VNode {
  const { mayChangeBuckets } = useSession();
  const load = useLoad(() => kind.get(bucket), []);
  const rules = load.data ?? [];
  async function replaceWith(changed: Rule[]): Promise<void> {
    await requireUnchanged(rules, () => kind.get(bucket));
    await kind.set(bucket, changed);
    load.reload();
  }
  const adder = (
    <Ask
      button={{ label: "Add rule", class: "small" }}
      title={`${kind.title}: add a rule`}
      submitLabel="Add"
      onSubmit={async (fields) => replaceWith([...rules, kind.fromForm(fields)])}
    >
      {kind.form()}
    </Ask>
  );
  const row = (rule: Rule, index: number): VNode => (
    <li class="bar" key={index}>
      <div class="grow">{kind.describe(rule)}</div>
      {mayChangeBuckets && (
        <>
          <Ask
            button={{ label: "Edit", class: "small" }}
            title={`${kind.title}: edit a rule`}
            submitLabel="Save"
            onSubmit={async (fields) => replaceWith(rules.with(index, kind.fromForm(fields, rule)))}
          >
            {kind.form(rule)}
          </Ask>
          <Ask
            button={{ label: "Remove", class: "small risky" }}
            title="Remove this rule?"
            submitLabel="Remove"
            isDangerous
            onSubmit={() => replaceWith(rules.toSpliced(index, 1))}
          >
            <p>{kind.describe(rule)}</p>
          </Ask>
        </>
      )}
    </li>
  );
  return (
    <Card title={kind.title} aside={mayChangeBuckets && load.data && adder}>
      <Loaded load={load}>
        {() => (rules.length === 0 ? <p class="muted">{kind.ifNone}</p> : <ul class="rules">{rules.map(row)}</ul>)}
      </Loaded>
    </Card>
  );
}
