import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { getBucketFigures } from "../../api/buckets.js";
import { hasName } from "../../api/errors.js";
import { useSession } from "../../session-context.js";
import { counted, formatBytes } from "../../ui/format.js";
import { Breadcrumbs, Heading } from "../../ui/heading.js";
import { Loaded } from "../../ui/states.js";
import { useLoad } from "../../ui/use-load.js";
import { Cdn } from "./cdn.js";
import { Cors } from "./cors.js";
import { Lifecycle } from "./lifecycle.js";
import { Policy } from "./policy.js";
import { PublicAccess } from "./public-access.js";
import { BucketQuota } from "./quota.js";
import { Removal } from "./removal.js";
import { Versioning } from "./versioning.js";

export function Settings({ bucket }: { bucket: string }): VNode {
  const { account, mayChangeBuckets } = useSession();
  const load = useLoad((signal) => getBucketFigures(bucket, signal), []);
  // Two cards show the policy, and either can change it.
  const [revision, setRevision] = useState(0);
  const policy = { bucket, revision, onChanged: () => setRevision((count) => count + 1) };
  const figures = load.data;
  const isOwn = figures?.account === account;
  // A policy that denies listing still lets its owner mend it.
  const showsCards = figures !== undefined || hasName(load.error, "AccessDenied");
  return (
    <>
      <Breadcrumbs bucket={bucket} />
      <Heading title={`Settings of ${bucket}`} />
      <Loaded load={load}>
        {({ objects, bytes, account: owner }) => (
          <p>
            {counted(objects, "object")}, {formatBytes(bytes)}. Owned by {owner}.
            {!mayChangeBuckets && " This key can see the settings, but not change them."}
          </p>
        )}
      </Loaded>
      {showsCards && (
        <div class="columns">
          <div>
            <Versioning bucket={bucket} />
            <PublicAccess {...policy} />
            <Policy {...policy} />
          </div>
          <div>
            <Cors bucket={bucket} />
            <Lifecycle bucket={bucket} />
            {isOwn && <BucketQuota bucket={bucket} figures={figures} onChanged={load.reload} />}
            {isOwn && mayChangeBuckets && <Cdn account={account} bucket={bucket} />}
            {mayChangeBuckets && <Removal bucket={bucket} onChanged={load.reload} />}
          </div>
        </div>
      )}
    </>
  );
}
