import { GetObjectTaggingCommand, type HeadObjectOutput } from "@aws-sdk/client-s3";
import type { VNode } from "preact";
import { type ObjectName, toInput } from "../../api/objects.js";
import { s3 } from "../../api/s3.js";
import { Card } from "../../ui/card.js";
import { counted, formatBytes, formatTime, headerText } from "../../ui/format.js";
import { Name } from "../../ui/name.js";
import { Loaded } from "../../ui/states.js";
import { useLoad } from "../../ui/use-load.js";

type Pair = [name: string, value: string | undefined];

function Pairs({ pairs, ifNone }: { pairs: Pair[]; ifNone?: string }): VNode {
  if (pairs.length === 0) return <p class="muted">{ifNone}</p>;
  return (
    <dl>
      {pairs.map(([name, value]) => (
        <div key={name}>
          <dt>
            <Name text={name} />
          </dt>
          <dd>{value && <Name text={value} />}</dd>
        </div>
      ))}
    </dl>
  );
}

export function Details({ object, head }: { object: ObjectName; head: HeadObjectOutput }): VNode {
  const size = head.ContentLength ?? 0;
  const headers: Pair[] = [
    ["Type", head.ContentType],
    ["Encoding", head.ContentEncoding],
    ["Language", head.ContentLanguage],
    ["Disposition", head.ContentDisposition],
    ["Cache control", head.CacheControl],
    ["ETag", head.ETag],
    ["Version", head.VersionId],
    ["Expiry", head.Expiration],
    ["Legal hold", head.ObjectLockLegalHoldStatus],
  ];
  const facts: Pair[] = [
    ["Key", object.key],
    ["Size", size < 1024 ? counted(size, "byte") : `${formatBytes(size)} (${counted(size, "byte")})`],
    ["Modified", formatTime(head.LastModified)],
    ...headers.map(([name, value = ""]): Pair => [name, headerText(value)]),
    ["Locked until", formatTime(head.ObjectLockRetainUntilDate)],
  ];
  const metadata = Object.entries(head.Metadata ?? {}).map(([name, value]): Pair => [name, headerText(value)]);
  return (
    <>
      <Card title="Details">
        <Pairs pairs={facts.filter(([, value]) => value)} />
      </Card>
      <Card title="Metadata">
        <Pairs pairs={metadata} ifNone="None. A client sets it when it uploads." />
      </Card>
    </>
  );
}

export function Tags({ object }: { object: ObjectName }): VNode {
  const load = useLoad(() => s3.send(new GetObjectTaggingCommand(toInput(object))), []);
  return (
    <Card title="Tags">
      <Loaded load={load}>
        {({ TagSet = [] }) => (
          <Pairs pairs={TagSet.map(({ Key = "", Value }) => [Key, Value])} ifNone="None. Any S3 client can add some." />
        )}
      </Loaded>
    </Card>
  );
}
