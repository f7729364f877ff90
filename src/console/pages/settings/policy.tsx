import type { VNode } from "preact";
import { getPolicy, setPolicy } from "../../api/policy.js";
import { Card } from "../../ui/card.js";
import { Loaded } from "../../ui/states.js";
import { useLoad } from "../../ui/use-load.js";
import { SettingForm } from "./setting-form.js";
import { requireUnchanged } from "./unchanged.js";

export interface PolicyProps {
  bucket: string;
  revision: number;
  onChanged(): void;
}

export function Policy({ bucket, revision, onChanged }: PolicyProps): VNode {
  const load = useLoad(() => getPolicy(bucket), [revision]);
  async function save(shown: string, wanted: string | undefined): Promise<void> {
    await requireUnchanged(shown, () => getPolicy(bucket));
    await setPolicy(bucket, wanted);
    onChanged();
  }
  return (
    <Card title="Policy">
      <Loaded load={load}>
        {(policy) => (
          <SettingForm save={(fields) => save(policy, fields.text("policy"))}>
            <p class="muted">An S3 bucket policy, in JSON. Save it empty to remove it.</p>
            <textarea
              key={policy}
              name="policy"
              aria-label="Policy JSON"
              rows={12}
              spellcheck={false}
              defaultValue={policy}
            />
          </SettingForm>
        )}
      </Loaded>
    </Card>
  );
}
