import type { VNode } from "preact";
import type { BucketFigures } from "../../../admin/console/protocol.js";
import { useSession } from "../../session-context.js";
import { Card } from "../../ui/card.js";
import { describeAmounts, QuotaEditor } from "../quota-editor.js";

export function BucketQuota({
  bucket,
  figures,
  onChanged,
}: {
  bucket: string;
  figures: BucketFigures;
  onChanged(): void;
}): VNode {
  const { isAdministrator } = useSession();
  const { account, quota } = figures;
  return (
    <Card
      title="Quota"
      aside={
        isAdministrator && (
          <QuotaEditor label="Set quota" scope={{ account, bucket }} quota={quota} onChanged={onChanged} />
        )
      }
    >
      <p class={quota ? "" : "muted"}>
        {quota ? `At most ${describeAmounts(quota)}.` : "The bucket has no quota of its own."}
        {!isAdministrator && " Ask the administrator to change that."}
      </p>
    </Card>
  );
}
