import type { VNode } from "preact";
import type { Amounts } from "../../admin/console/protocol.js";
import { addTo, listAll, type Quota, type QuotaScope, removeFrom } from "../api/admin.js";
import { Ask } from "../ui/dialog.js";
import { Choice, Field, type Fields } from "../ui/fields.js";
import { BYTE_UNITS, counted, formatBytes } from "../ui/format.js";

const GIB_POWER = 3;

export function describeAmounts({ bytes, objects }: Partial<Amounts>): string {
  const parts = [bytes !== undefined && formatBytes(bytes), objects !== undefined && counted(objects, "object")];
  return parts.filter(Boolean).join(" and ");
}

interface QuotaEditorProps {
  label: string;
  scope: QuotaScope;
  asksForBucket?: boolean;
  quota?: Partial<Amounts>;
  onChanged(): void;
}

export function QuotaEditor({ label, scope, asksForBucket, quota, onChanged }: QuotaEditorProps): VNode {
  const { bytes, objects } = quota ?? {};
  // The largest unit that shows the quota exactly, so that saving it unchanged changes nothing.
  const power = bytes ? BYTE_UNITS.findLastIndex((_, at) => bytes % 1024 ** at === 0) : GIB_POWER;
  async function save(fields: Fields): Promise<void> {
    const bucket = scope.bucket ?? fields.text("bucket");
    const named = { account: scope.account, ...(bucket && { bucket }) };
    const isNamed = (other: QuotaScope): boolean => other.account === scope.account && other.bucket === bucket;
    if (!quota && (await listAll<Quota>("quotas")).some(isNamed))
      throw new Error("That has a quota already. Reload the page if you do not see it, and change it there.");
    const size = fields.number("size");
    const wanted = {
      bytes: size && Math.round(size * 1024 ** (fields.number("unit") ?? 0)),
      objects: fields.number("objects"),
    };
    if ((wanted.bytes ?? wanted.objects) !== undefined) await addTo("quotas", { ...named, ...wanted });
    else if (quota) await removeFrom("quotas", named);
    else throw new Error("Give a size, a number of objects or both.");
    onChanged();
  }
  return (
    <Ask
      button={{ label, class: "small" }}
      title={`Quota of ${scope.bucket ?? scope.account}`}
      submitLabel="Save"
      onSubmit={save}
    >
      {asksForBucket && <Field label="Bucket" name="bucket" hint="Empty for the whole account." />}
      <div class="with-unit">
        <Field
          label="Size"
          name="size"
          type="number"
          min={0}
          step="any"
          defaultValue={bytes && bytes / 1024 ** power}
        />
        <Choice label="Unit" name="unit" initial={power}>
          {BYTE_UNITS.map((unit, at) => (
            <option key={unit} value={at}>
              {unit}
            </option>
          ))}
        </Choice>
      </div>
      <Field
        label="Objects"
        name="objects"
        type="number"
        min={0}
        defaultValue={objects}
        hint="Leave a field empty for no limit."
      />
    </Ask>
  );
}
