import type { VNode } from "preact";
import { getPolicy, setPolicy } from "../../api/policy.js";
import { Card } from "../../ui/card.js";
import { Loaded } from "../../ui/states.js";
import { useLoad } from "../../ui/use-load.js";
import { SettingForm } from "./setting-form.js";

export interface PolicyProps {
  bucket: string;
  revision: number;
  onChanged(): void;
}

export function Policy({ bucket, revision, onChanged }: PolicyProps): VNode {
  const load = useLoad(() => getPolicy(bucket), [revision]);
  return (
    <Card title="Policy">
      <Loaded load={load}>
        {(policy) => (
          <SettingForm save={(fields) => setPolicy(bucket, fields.text("policy")).then(onChanged)}>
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
