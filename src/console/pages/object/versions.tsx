import { DeleteObjectCommand, GetBucketVersioningCommand } from "@aws-sdk/client-s3";
import type { VNode } from "preact";
import { type Cursor, type Entry, type Listing, listVersions } from "../../api/listing.js";
import { type ObjectName, restoreVersion, toInput } from "../../api/objects.js";
import { s3 } from "../../api/s3.js";
import { linkTo } from "../../route.js";
import { useSession } from "../../session-context.js";
import { Card } from "../../ui/card.js";
import { Ask } from "../../ui/dialog.js";
import { formatBytes, formatTime } from "../../ui/format.js";
import { Pager, usePaging } from "../../ui/pager.js";
import { Loaded } from "../../ui/states.js";
import { useLoad } from "../../ui/use-load.js";

const VERSIONS_PER_PAGE = 50;

async function versionsOf({ bucket, key }: ObjectName, from: Cursor): Promise<Listing> {
  const { entries, next } = await listVersions({ bucket, prefix: key, isDeep: true, limit: VERSIONS_PER_PAGE, from });
  // Longer keys with this prefix follow.
  return { entries: entries.filter((entry) => entry.key === key), next: next?.after === key ? next : undefined };
}

interface RowProps {
  bucket: string;
  entry: Entry;
  isVersioning: boolean;
  onChanged(): void;
}

function Row({ bucket, entry, isVersioning, onChanged }: RowProps): VNode {
  const { mayChangeObjects } = useSession();
  const { kind, key, versionId, size = 0, isLatest } = entry;
  const version = { bucket, key, versionId };
  const time = formatTime(entry.modified);
  return (
    <tr>
      <td class="main">
        {kind === "object" ? <a href={linkTo({ page: "object", ...version })}>{time}</a> : time}{" "}
        {isLatest && <span class="badge">current</span>}
      </td>
      <td class="wide">
        <code>{versionId}</code>
      </td>
      <td class="number">{kind === "object" ? formatBytes(size) : "deleted"}</td>
      <td class="actions">
        {mayChangeObjects && kind === "object" && !isLatest && (
          <Ask
            button={{ label: "Restore", fullLabel: `Restore the version of ${time}`, class: "small" }}
            title="Restore this version?"
            submitLabel="Restore"
            isDangerous={!isVersioning}
            onSubmit={() => restoreVersion(version).then(onChanged)}
          >
            <p>
              A copy of the version of {time} becomes the current one. {isVersioning && "All others stay."}
            </p>
            {!isVersioning && (
              <p class="notice">
                Unless versioning is on, it replaces for good the version that was written without it. Turn versioning
                on first to keep that.
              </p>
            )}
          </Ask>
        )}
        {mayChangeObjects && (
          <Ask
            button={{ label: "Remove", fullLabel: `Remove the version of ${time}`, class: "small risky" }}
            title="Remove this version for good?"
            submitLabel="Remove"
            isDangerous
            onSubmit={() => s3.send(new DeleteObjectCommand(toInput(version))).then(onChanged)}
          >
            <p>
              {kind === "object"
                ? `The version of ${time} cannot be brought back.`
                : "This is the mark of a delete. If it is the current version, the object comes back."}
            </p>
          </Ask>
        )}
      </td>
    </tr>
  );
}

export function Versions({ object, onChanged }: { object: ObjectName; onChanged(): void }): VNode {
  const { bucket } = object;
  const paging = usePaging<Cursor>();
  const load = useLoad(() => versionsOf(object, paging.cursor ?? {}), [paging.cursor]);
  const versioning = useLoad(() => s3.send(new GetBucketVersioningCommand({ Bucket: bucket })), []);
  const isVersioning = versioning.data?.Status === "Enabled";
  const reloadAll = (): void => {
    load.reload();
    onChanged();
  };
  return (
    <Card title="Versions">
      <Loaded load={versioning.isLoading ? { ...load, data: undefined } : load}>
        {({ entries }) =>
          paging.number === 1 && entries.every(({ versionId }) => versionId === "null") ? (
            <p class="muted">
              No other versions.{" "}
              {!isVersioning && <a href={linkTo({ page: "settings", bucket })}>Turn versioning on to keep them.</a>}
            </p>
          ) : (
            <table>
              <thead>
                <tr>
                  <th>Written</th>
                  <th class="wide">Version</th>
                  <th class="number">Size</th>
                  <th>
                    <span class="unseen">Actions</span>
                  </th>
                </tr>
              </thead>
              <tbody>
                {entries.map((entry) => (
                  <Row
                    key={entry.versionId}
                    bucket={bucket}
                    entry={entry}
                    isVersioning={isVersioning}
                    onChanged={reloadAll}
                  />
                ))}
              </tbody>
            </table>
          )
        }
      </Loaded>
      <Pager paging={paging} next={load.data?.next} isLoading={load.isLoading} />
    </Card>
  );
}
