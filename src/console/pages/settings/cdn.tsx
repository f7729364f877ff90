import type { VNode } from "preact";
import { type Container, getPublication, setPublication } from "../../api/cdn.js";
import { Card } from "../../ui/card.js";
import { Copyable } from "../../ui/copy.js";
import { Check, Field, type Fields } from "../../ui/fields.js";
import { Loaded } from "../../ui/states.js";
import { useLoad } from "../../ui/use-load.js";
import { SettingForm } from "./setting-form.js";
import { requireUnchanged } from "./unchanged.js";

export function Cdn(container: Container): VNode {
  const load = useLoad(() => getPublication(container), []);
  async function save(fields: Fields): Promise<void> {
    const wanted = { enabled: fields.isOn("enabled"), ttl: fields.number("ttl") ?? 0, keepsLogs: fields.isOn("logs") };
    await requireUnchanged(load.data, () => getPublication(container));
    await setPublication(container, wanted);
    load.reload();
  }
  return (
    <Card title="CDN">
      <Loaded load={load}>
        {({ enabled, ttl, keepsLogs, url }) => (
          <SettingForm save={save}>
            <Check label="Publish every object at a public address" name="enabled" defaultChecked={enabled} />
            <Check label="Keep access logs" name="logs" defaultChecked={keepsLogs} />
            <Field label="Seconds that caches keep an object" name="ttl" type="number" required defaultValue={ttl} />
            {enabled && url && <Copyable label="CDN address" text={url} />}
          </SettingForm>
        )}
      </Loaded>
    </Card>
  );
}
