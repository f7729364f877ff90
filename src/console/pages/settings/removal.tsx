import { DeleteBucketCommand } from "@aws-sdk/client-s3";
import type { VNode } from "preact";
import { type Deletion, deleteAllVersions } from "../../api/deletion.js";
import { s3 } from "../../api/s3.js";
import { go } from "../../route.js";
import { Card } from "../../ui/card.js";
import { Ask, Opener } from "../../ui/dialog.js";
import { Field, type Fields } from "../../ui/fields.js";
import { DeletionDialog } from "../deletion-dialog.js";

async function empty(deletion: Deletion, fields: Fields): Promise<void> {
  if (fields.text("name") !== deletion.bucket) throw new Error(`Type ${deletion.bucket} to confirm.`);
  await deleteAllVersions(deletion);
}

export function Removal({ bucket, onChanged }: { bucket: string; onChanged(): void }): VNode {
  async function remove(): Promise<void> {
    await s3.send(new DeleteBucketCommand({ Bucket: bucket }));
    go({ page: "buckets" });
  }
  return (
    <Card title="Empty or delete">
      <p class="muted">Only an empty bucket can be deleted.</p>
      <div class="bar">
        <Opener label="Empty bucket" class="risky">
          {(close) => (
            <DeletionDialog
              bucket={bucket}
              title={`Empty ${bucket}?`}
              remove={empty}
              onChanged={onChanged}
              onClose={close}
            >
              <p>
                Every object is deleted, with all its old versions. This cannot be undone. Unfinished uploads stay until
                the bucket is deleted.
              </p>
              <Field label="Type the bucket's name to confirm" name="name" required />
            </DeletionDialog>
          )}
        </Opener>
        <Ask
          button={{ label: "Delete bucket", class: "risky" }}
          title={`Delete ${bucket}?`}
          submitLabel="Delete"
          isDangerous
          onSubmit={remove}
        >
          <p>Its settings go with it, and the CDN stops serving the name. A quota on the name stays.</p>
        </Ask>
      </div>
    </Card>
  );
}
