import { GetBucketVersioningCommand, PutBucketVersioningCommand } from "@aws-sdk/client-s3";
import type { VNode } from "preact";
import { s3 } from "../../api/s3.js";
import { Card } from "../../ui/card.js";
import { Loaded } from "../../ui/states.js";
import { useLoad } from "../../ui/use-load.js";
import { SettingForm } from "./setting-form.js";

const MEANINGS = {
  Off: "Off: what is overwritten or deleted is gone.",
  Enabled: "On: what is overwritten or deleted stays as an old version, and takes space.",
  Suspended: "Suspended: old versions stay, but no new ones are kept.",
};

export function Versioning({ bucket }: { bucket: string }): VNode {
  const load = useLoad(() => s3.send(new GetBucketVersioningCommand({ Bucket: bucket })), []);
  const isOn = load.data?.Status === "Enabled";
  async function toggle(): Promise<void> {
    const Status = isOn ? "Suspended" : "Enabled";
    await s3.send(new PutBucketVersioningCommand({ Bucket: bucket, VersioningConfiguration: { Status } }));
    load.reload();
  }
  return (
    <Card title="Versioning">
      <Loaded load={load}>
        {({ Status }) => (
          <SettingForm save={toggle} submitLabel={isOn ? "Suspend versioning" : "Turn versioning on"}>
            <p>{MEANINGS[Status ?? "Off"]}</p>
          </SettingForm>
        )}
      </Loaded>
    </Card>
  );
}
