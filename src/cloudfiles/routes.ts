import type { Action } from "../access/evaluator.js";
import type { HttpResponse } from "../http/types.js";
import type { Call, ContainerCall, ObjectCall } from "./call.js";
import { getAccount, postAccount } from "./operations/accounts.js";
import { bulkDelete } from "./operations/bulk-delete.js";
import { deleteContainer, getContainer, postContainer, putContainer } from "./operations/containers.js";
import { copyFrom, copyTo } from "./operations/copy.js";
import { getObject } from "./operations/get-object.js";
import { listingInS3Terms } from "./operations/list-objects.js";
import { deleteWithSegments, getManifest, putStaticManifest } from "./operations/static-objects.js";
import { deleteObject, postObject, putObject } from "./operations/write-object.js";

type Operation<Given> = (call: Given) => Promise<HttpResponse>;

/** All that it takes to choose a route. */
export type Routable = Pick<Call, "http" | "query" | "address">;

interface Row {
  name: string;
  methods: string[];
  when?(request: Routable): boolean;
  action: Action;
  /** The headers that the operation obeys as S3 does. No other can satisfy a bucket policy's condition. */
  heeds?: string[];
  /** The query as a bucket policy sees it, which is otherwise empty. */
  inS3Terms?(query: Map<string, string>): Map<string, string>;
}

/** `on` says what the pipeline looks up, and so what the permission is checked against. */
export type Route = Row &
  (
    | { on: "account" | "new container"; handle: Operation<Call> }
    | { on: "container"; handle: Operation<ContainerCall> }
    | { on: "object"; handle: Operation<ObjectCall> }
  );

const READ = ["GET", "HEAD"];
const CONDITIONS = ["if-match", "if-none-match"];
/** In a copy, `If-Match` speaks of the source. */
const COPY_CONDITIONS = ["if-none-match"];
const isBulk = ({ query }: Routable): boolean => query.has("bulk-delete");
const isCopy = ({ http }: Routable): boolean => http.headers["x-copy-from"] !== undefined;
const manifest =
  (verb: string) =>
  ({ query }: Routable): boolean =>
    query.get("multipart-manifest") === verb;

// biome-ignore format: one row a line
export const ROUTES: Route[] = [
  // Each path of a bulk delete is authorised on its own.
  { name: "BulkDelete", methods: ["POST", "DELETE"], on: "account", when: isBulk, action: "ListAllMyBuckets", handle: bulkDelete },
  { name: "GetAccount", methods: READ, on: "account", action: "ListAllMyBuckets", handle: getAccount },
  { name: "PostAccount", methods: ["POST"], on: "account", action: "PutAccountSettings", handle: postAccount },

  { name: "PutContainer", methods: ["PUT"], on: "new container", action: "CreateBucket", handle: putContainer },
  { name: "GetContainer", methods: READ, on: "container", action: "ListBucket", inS3Terms: listingInS3Terms, handle: getContainer },
  { name: "PostContainer", methods: ["POST"], on: "container", action: "PutContainerMetadata", handle: postContainer },
  { name: "DeleteContainer", methods: ["DELETE"], on: "container", action: "DeleteBucket", handle: deleteContainer },

  { name: "GetManifest", methods: READ, on: "object", when: manifest("get"), action: "GetObject", heeds: CONDITIONS, handle: getManifest },
  { name: "GetObject", methods: READ, on: "object", action: "GetObject", heeds: CONDITIONS, handle: getObject },
  { name: "CopyFrom", methods: ["PUT"], on: "object", when: isCopy, action: "PutObject", heeds: COPY_CONDITIONS, handle: copyFrom },
  { name: "PutManifest", methods: ["PUT"], on: "object", when: manifest("put"), action: "PutObject", heeds: CONDITIONS, handle: putStaticManifest },
  { name: "PutObject", methods: ["PUT"], on: "object", action: "PutObject", heeds: CONDITIONS, handle: putObject },
  { name: "CopyTo", methods: ["COPY"], on: "object", action: "GetObject", heeds: COPY_CONDITIONS, handle: copyTo },
  { name: "PostObject", methods: ["POST"], on: "object", action: "PutObject", handle: postObject },
  { name: "DeleteWithSegments", methods: ["DELETE"], on: "object", when: manifest("delete"), action: "DeleteObject", handle: deleteWithSegments },
  { name: "DeleteObject", methods: ["DELETE"], on: "object", action: "DeleteObject", handle: deleteObject },
];
