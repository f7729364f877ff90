import type { VNode } from "preact";
import { contentAddress, describeObject, type ObjectName } from "../../api/objects.js";
import { folderOf, go, linkTo } from "../../route.js";
import { useSession } from "../../session-context.js";
import { Breadcrumbs, Heading } from "../../ui/heading.js";
import { Empty, Loaded } from "../../ui/states.js";
import { useLoad } from "../../ui/use-load.js";
import { DeleteEntries } from "../objects/delete-entries.js";
import { Details, Tags } from "./details.js";
import { Preview } from "./preview.js";
import { Share } from "./share.js";
import { Versions } from "./versions.js";

export function ObjectPage({ object }: { object: ObjectName }): VNode {
  const session = useSession();
  const { bucket, key, versionId } = object;
  const folder = folderOf(key);
  const load = useLoad(async () => ({ head: await describeObject(object) }), []);
  const found = load.data?.head;
  const current = { page: "object", bucket, key };
  async function leaveIfGone(): Promise<void> {
    if (!(await describeObject(object).catch(() => true))) go({ page: "objects", bucket, prefix: folder });
  }
  return (
    <>
      <Breadcrumbs bucket={bucket} folder={folder} />
      <Heading title={key.slice(folder.length)}>
        {found && session.mayChangeObjects && !versionId && (
          <DeleteEntries bucket={bucket} entries={[{ kind: "object", key }]} onChanged={leaveIfGone} />
        )}
        {found && <Share object={object} />}
        {found && (
          <a class="button primary" href={contentAddress(session, object, "download")} download>
            Download
          </a>
        )}
      </Heading>
      {versionId && (
        <p class="notice">
          This is the version <code>{versionId}</code>. <a href={linkTo(current)}>Show the current one</a>
        </p>
      )}
      <Loaded load={load}>
        {({ head }) =>
          head ? (
            <div class="columns" key={`${head.ETag} ${head.VersionId}`}>
              <Preview object={object} head={head} />
              <div>
                <Details object={object} head={head} />
                <Tags object={object} />
              </div>
            </div>
          ) : (
            <Empty title="This object is not there">If it has older versions below, you can restore one.</Empty>
          )
        }
      </Loaded>
      <Versions object={object} onChanged={load.reload} />
    </>
  );
}
