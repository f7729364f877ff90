import type { HttpResponse } from "../http/types.js";
import type { Action } from "../store/access.js";
import type { Call, ContainerCall, ObjectCall } from "./call.js";
import { getAccount, postAccount } from "./operations/accounts.js";
import { bulkDelete } from "./operations/bulk-delete.js";
import { deleteContainer, getContainer, postContainer, putContainer } from "./operations/containers.js";
import { copyFrom, copyTo } from "./operations/copy.js";
import { getObject } from "./operations/get-object.js";
import { deleteWithSegments, getManifest, putStaticManifest } from "./operations/static-objects.js";
import { deleteObject, postObject, putObject } from "./operations/write-object.js";

type Operation<Given> = (call: Given) => Promise<HttpResponse>;

/** `on` says what the pipeline looks up, and so what the permission is checked against. */
export type Route = { name: string; methods: string[]; when?(call: Call): boolean; action: Action } & (
  | { on: "account" | "new container"; handle: Operation<Call> }
  | { on: "container"; handle: Operation<ContainerCall> }
  | { on: "object"; handle: Operation<ObjectCall> }
);

const READ = ["GET", "HEAD"];
const isBulk = ({ query }: Call): boolean => query.has("bulk-delete");
const isCopy = ({ http }: Call): boolean => http.headers["x-copy-from"] !== undefined;
const manifest =
  (verb: string) =>
  ({ query }: Call): boolean =>
    query.get("multipart-manifest") === verb;

// biome-ignore format: one row a line
export const ROUTES: Route[] = [
  // Each path of a bulk delete is authorised on its own.
  { name: "BulkDelete", methods: ["POST", "DELETE"], on: "account", when: isBulk, action: "ListAllMyBuckets", handle: bulkDelete },
  { name: "GetAccount", methods: READ, on: "account", action: "ListAllMyBuckets", handle: getAccount },
  { name: "PostAccount", methods: ["POST"], on: "account", action: "PutAccountSettings", handle: postAccount },

  { name: "PutContainer", methods: ["PUT"], on: "new container", action: "CreateBucket", handle: putContainer },
  { name: "GetContainer", methods: READ, on: "container", action: "ListBucket", handle: getContainer },
  { name: "PostContainer", methods: ["POST"], on: "container", action: "PutContainerMetadata", handle: postContainer },
  { name: "DeleteContainer", methods: ["DELETE"], on: "container", action: "DeleteBucket", handle: deleteContainer },

  { name: "GetManifest", methods: READ, on: "object", when: manifest("get"), action: "GetObject", handle: getManifest },
  { name: "GetObject", methods: READ, on: "object", action: "GetObject", handle: getObject },
  { name: "CopyFrom", methods: ["PUT"], on: "object", when: isCopy, action: "PutObject", handle: copyFrom },
  { name: "PutManifest", methods: ["PUT"], on: "object", when: manifest("put"), action: "PutObject", handle: putStaticManifest },
  { name: "PutObject", methods: ["PUT"], on: "object", action: "PutObject", handle: putObject },
  { name: "CopyTo", methods: ["COPY"], on: "object", action: "GetObject", handle: copyTo },
  { name: "PostObject", methods: ["POST"], on: "object", action: "PutObject", handle: postObject },
  { name: "DeleteWithSegments", methods: ["DELETE"], on: "object", when: manifest("delete"), action: "DeleteObject", handle: deleteWithSegments },
  { name: "DeleteObject", methods: ["DELETE"], on: "object", action: "DeleteObject", handle: deleteObject },
];
