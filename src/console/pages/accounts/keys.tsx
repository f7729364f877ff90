import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { addTo, type Key, removeFrom } from "../../api/admin.js";
import { useSession } from "../../session-context.js";
import { Copyable } from "../../ui/copy.js";
import { Ask, Dialog } from "../../ui/dialog.js";
import { Check, Field, type Fields } from "../../ui/fields.js";
import { Name } from "../../ui/name.js";

type NewKey = Key & { secret: string };

export function CreateKey({ account, onChanged }: { account: string; onChanged(): void }): VNode {
  const [made, setMade] = useState<NewKey>();
  async function create(fields: Fields): Promise<void> {
    const buckets = fields.text("buckets") && fields.list("buckets");
    if (buckets?.length === 0) throw new Error("Name the buckets, or leave the field empty for all.");
    setMade(await addTo<NewKey>("keys", { account, readOnly: fields.isOn("readOnly"), buckets }));
  }
  // Only now: a reload that failed would take the secret off the screen.
  function close(): void {
    setMade(undefined);
    onChanged();
  }
  return (
    <>
      <Ask
        button={{ label: "Create key", class: "small" }}
        title={`Create a key for ${account}`}
        submitLabel="Create"
        onSubmit={create}
      >
        <Field label="Only these buckets" name="buckets" hint="With commas between them. Empty for all." />
        <Check label="Read only" name="readOnly" />
      </Ask>
      {made && (
        <Dialog title="Your new key" onClose={close}>
          <p class="notice">Copy the secret now. It is not shown again.</p>
          <Copyable label="Access key" text={made.id} />
          <Copyable label="Secret key" text={made.secret} />
          <div class="bar end">
            <button type="button" class="primary" onClick={close}>
              Done
            </button>
          </div>
        </Dialog>
      )}
    </>
  );
}

function reachOf({ readOnly, buckets }: Key): string {
  if (!readOnly && !buckets) return "Full access";
  return `${readOnly ? "Reads" : "Reads and writes"} ${buckets?.join(", ") ?? "all buckets"}`;
}

export function KeyTable({ keys, onChanged }: { keys: Key[]; onChanged(): void }): VNode {
  const { keyId } = useSession();
  if (keys.length === 0) return <p class="muted">No keys yet. Create one, so that someone can use the account.</p>;
  return (
    <table>
      <tbody>
        {keys.map((key) => (
          <tr key={key.id}>
            <td class="main">
              <code>{key.id}</code> {key.id === keyId && <span class="badge">you</span>}
              <br />
              <small>
                <Name text={reachOf(key)} />
              </small>
            </td>
            <td class="actions">
              {key.configured ? (
                <small>configured</small>
              ) : (
                <Ask
                  button={{ label: "Revoke", fullLabel: `Revoke ${key.id}`, class: "small risky" }}
                  title="Revoke this key?"
                  submitLabel="Revoke"
                  isDangerous
                  onSubmit={() => removeFrom("keys", { id: key.id }).then(onChanged)}
                >
                  <p>
                    <code>{key.id}</code> stops working, with its sessions and the links that were shared with it.
                  </p>
                </Ask>
              )}
            </td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}
