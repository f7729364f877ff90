import { type Bucket, CreateBucketCommand, ListBucketsCommand } from "@aws-sdk/client-s3";
import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { BucketFigures } from "../../admin/console/protocol.js";
import { mapBounded } from "../../base/concurrency.js";
import { checkBucketName } from "../../base/names.js";
import { getBucketFigures } from "../api/buckets.js";
import { s3 } from "../api/s3.js";
import { go, linkTo } from "../route.js";
import { useSession } from "../session-context.js";
import { Ask } from "../ui/dialog.js";
import { Field, type Fields } from "../ui/fields.js";
import { formatBytes, formatTime } from "../ui/format.js";
import { Heading } from "../ui/heading.js";
import { Pager, usePaging } from "../ui/pager.js";
import { Empty, Loaded } from "../ui/states.js";
import { useLoad } from "../ui/use-load.js";

const BUCKETS_PER_PAGE = 100;
/** A gateway has to list a bucket to count it, and the page needs its other connections. */
const COUNTS_AT_ONCE = 3;

type Counts = Map<string, BucketFigures | "unknown">;

function useCounts(buckets: Bucket[]): Counts {
  const [counts, setCounts] = useState<Counts>(new Map());
  useEffect(() => {
    const left = new AbortController();
    void mapBounded(buckets, COUNTS_AT_ONCE, async ({ Name = "" }) => {
      const figures = await getBucketFigures(Name, left.signal).catch(() => "unknown" as const);
      if (!left.signal.aborted) setCounts((known) => new Map(known).set(Name, figures));
    });
    return () => left.abort();
  }, [buckets]);
  return counts;
}

function BucketTable({ buckets }: { buckets: Bucket[] }): VNode {
  const counts = useCounts(buckets);
  return (
    <table>
      <thead>
        <tr>
          <th>Name</th>
          <th class="number">Objects</th>
          <th class="number">Size</th>
          <th class="wide">Created</th>
          <th>
            <span class="unseen">Actions</span>
          </th>
        </tr>
      </thead>
      <tbody>
        {buckets.map(({ Name: bucket = "", CreationDate }) => {
          const figures = counts.get(bucket) ?? "…";
          return (
            <tr key={bucket}>
              <td class="main">
                <a href={linkTo({ page: "objects", bucket })}>{bucket}</a>
              </td>
              <td class="number">{typeof figures === "string" ? figures : figures.objects.toLocaleString()}</td>
              <td class="number">{typeof figures === "string" ? figures : formatBytes(figures.bytes)}</td>
              <td class="wide">{formatTime(CreationDate)}</td>
              <td>
                <a href={linkTo({ page: "settings", bucket })} aria-label={`Settings of ${bucket}`}>
                  Settings
                </a>
              </td>
            </tr>
          );
        })}
      </tbody>
    </table>
  );
}

function bucketIn(fields: Fields): string {
  const bucket = fields.text("name") ?? "";
  checkBucketName(bucket);
  return bucket;
}

async function create(fields: Fields): Promise<void> {
  const bucket = bucketIn(fields);
  // S3 calls it a success to create one's own bucket again.
  const { Buckets: [first] = [] } = await s3.send(new ListBucketsCommand({ Prefix: bucket, MaxBuckets: 1 }));
  if (first?.Name === bucket) throw new Error("You have a bucket of this name. Choose another name.");
  await s3.send(new CreateBucketCommand({ Bucket: bucket }));
  go({ page: "objects", bucket });
}

export function Buckets(): VNode {
  const { mayChangeBuckets } = useSession();
  const paging = usePaging<string>();
  const load = useLoad(
    () => s3.send(new ListBucketsCommand({ MaxBuckets: BUCKETS_PER_PAGE, ContinuationToken: paging.cursor })),
    [paging.cursor],
  );
  const advice = mayChangeBuckets ? "Create a bucket, then put files into it." : "Ask the key's owner for a bucket.";
  return (
    <>
      <Heading title="Buckets">
        <Ask
          button={{ label: "Open by name" }}
          title="Open a bucket"
          submitLabel="Open"
          onSubmit={async (fields) => go({ page: "objects", bucket: bucketIn(fields) })}
        >
          <Field label="Name" name="name" required hint="Buckets that other accounts share with you are not listed." />
        </Ask>
        {mayChangeBuckets && (
          <Ask
            button={{ label: "Create bucket", class: "primary" }}
            title="Create a bucket"
            submitLabel="Create"
            onSubmit={create}
          >
            <Field label="Name" name="name" required hint="3 to 63 lower-case letters, digits, dots and hyphens." />
          </Ask>
        )}
      </Heading>
      <Loaded load={load}>
        {({ Buckets: buckets }) =>
          buckets?.length ? <BucketTable buckets={buckets} /> : <Empty title="No buckets yet">{advice}</Empty>
        }
      </Loaded>
      <Pager paging={paging} next={load.data?.ContinuationToken} isLoading={load.isLoading} />
    </>
  );
}
