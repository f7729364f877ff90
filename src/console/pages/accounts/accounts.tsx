import type { VNode } from "preact";
import { type Account, addTo, type Key, listAll, type Quota, removeFrom } from "../../api/admin.js";
import { Card } from "../../ui/card.js";
import { Ask } from "../../ui/dialog.js";
import { Field, type Fields } from "../../ui/fields.js";
import { Heading } from "../../ui/heading.js";
import { Name } from "../../ui/name.js";
import { Loaded } from "../../ui/states.js";
import { useLoad } from "../../ui/use-load.js";
import { describeAmounts, QuotaEditor } from "../quota-editor.js";
import { CreateKey, KeyTable } from "./keys.js";

interface AccountProps {
  account: Account;
  keys: Key[];
  quotas: Quota[];
  onChanged(): void;
}

function QuotaList({ quotas, onChanged }: Pick<AccountProps, "quotas" | "onChanged">): VNode {
  return (
    <ul class="rules">
      {quotas.map((quota) => (
        <li class="bar" key={quota.bucket ?? ""}>
          <span class="grow">
            <Name text={quota.bucket ? `The bucket ${quota.bucket}` : "The account"} /> may hold{" "}
            {describeAmounts(quota)}, and has {describeAmounts(quota.used)}.
          </span>
          <QuotaEditor label="Change" scope={quota} quota={quota} onChanged={onChanged} />
        </li>
      ))}
    </ul>
  );
}

function AccountCard({ account, keys, quotas, onChanged }: AccountProps): VNode {
  const { name, displayName, email, configured } = account;
  const about = [displayName !== name && displayName, email, configured && "From the configuration"].filter(Boolean);
  const buttons = (
    <>
      <CreateKey account={name} onChanged={onChanged} />
      <QuotaEditor label="Add quota" scope={{ account: name }} asksForBucket onChanged={onChanged} />
      {!configured && (
        <Ask
          button={{ label: "Remove", class: "small risky" }}
          title={`Remove ${name}?`}
          submitLabel="Remove"
          isDangerous
          onSubmit={() => removeFrom("accounts", { name }).then(onChanged)}
        >
          <p>Its keys and quotas go with it. It must have no buckets left.</p>
        </Ask>
      )}
    </>
  );
  return (
    <Card title={name} aside={buttons}>
      {about.length > 0 && (
        <p class="muted">
          <Name text={about.join(" · ")} />
        </p>
      )}
      <KeyTable keys={keys} onChanged={onChanged} />
      <QuotaList quotas={quotas} onChanged={onChanged} />
    </Card>
  );
}

export function Accounts(): VNode {
  const load = useLoad(
    () => Promise.all([listAll<Account>("accounts"), listAll<Key>("keys"), listAll<Quota>("quotas")]),
    [],
  );
  const create = (fields: Fields): Promise<void> =>
    addTo("accounts", {
      name: fields.text("name"),
      displayName: fields.text("displayName"),
      email: fields.text("email"),
    }).then(load.reload);
  return (
    <>
      <Heading title="Accounts and keys">
        <Ask
          button={{ label: "Create account", class: "primary" }}
          title="Create an account"
          submitLabel="Create"
          onSubmit={create}
        >
          <Field label="Name" name="name" required hint="Letters, digits and _ . @ -. It cannot be changed later." />
          <Field label="Display name (optional)" name="displayName" />
          <Field label="Email (optional)" name="email" type="email" />
        </Ask>
      </Heading>
      <Loaded load={load}>
        {([accounts, keys, quotas]) =>
          accounts.map((account) => {
            const isOwn = (entry: { account: string }): boolean => entry.account === account.name;
            return (
              <AccountCard
                key={account.name}
                account={account}
                keys={keys.filter(isOwn)}
                quotas={quotas.filter(isOwn)}
                onChanged={load.reload}
              />
            );
          })
        }
      </Loaded>
    </>
  );
}
