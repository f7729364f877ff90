import { DeleteObjectCommand } from "@aws-sdk/client-s3";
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

function Row({ bucket, entry, onChanged }: { bucket: string; entry: Entry; onChanged(): void }): VNode {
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
            button={{ label: "Restore", class: "small" }}
            title="Restore this version?"
            submitLabel="Restore"
            onSubmit={() => restoreVersion(version).then(onChanged)}
          >
            <p>A copy of the version of {time} becomes the current one. With versioning on, all others stay.</p>
          </Ask>
        )}
        {mayChangeObjects && (
          <Ask
            button={{ label: "Remove", class: "small risky" }}
            title="Remove this version for good?"
            submitLabel="Remove"
            isDangerous
            onSubmit={() => s3.send(new DeleteObjectCommand(toInput(version))).then(onChanged)}
          >
            <p>The version of {time} cannot be brought back.</p>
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
  const reloadAll = (): void => {
    load.reload();
    onChanged();
  };
  return (
    <Card title="Versions">
      <Loaded load={load}>
        {({ entries }) =>
          paging.number === 1 && entries.every(({ versionId }) => versionId === "null") ? (
            <p class="muted">
              No other versions. A bucket keeps them once versioning is on in its{" "}
              <a href={linkTo({ page: "settings", bucket })}>settings</a>.
            </p>
          ) : (
            <table>
              <tbody>
                {entries.map((entry) => (
                  <Row key={entry.versionId} bucket={bucket} entry={entry} onChanged={reloadAll} />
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
