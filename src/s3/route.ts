import type { Action } from "../access/evaluator.js";
import type { HeaderMap } from "../base/model.js";
import type { HttpResponse } from "../http/types.js";
import type { OpenOptions } from "../store/reading.js";
import type { BucketCall, Call, ObjectCall, ReadCall } from "./call.js";

type Operation<Given> = (call: Given) => Promise<HttpResponse> | HttpResponse;

interface Row {
  name: string;
  method: string;
  /** The sub-resources that the query must have. */
  needs?: string[];
  /** Further sub-resources that it may have. */
  takes?: string[];
  /** A header that the request must have. */
  header?: string;
  /** It is at S3 Control's path. */
  control?: true;
  action: Action;
  /** Headers that have no effect on this request, and so must not satisfy a bucket policy's condition. */
  ignores?(headers: HeaderMap): string[];
}

/** `on` says what the pipeline looks up, and so what the permission is checked against. */
export type Route = Row &
  (
    | { on: "account" | "new bucket"; handle: Operation<Call> }
    | { on: "bucket"; handle: Operation<BucketCall> }
    /** The keys are in the body, and the operation checks `action` for each. */
    | { on: "keys"; handle: Operation<BucketCall> }
    /** The signature and the key are in the body, and the operation checks `action` once it has read them. */
    | { on: "form"; handle: Operation<Call> }
    | { on: "key"; handle: Operation<ObjectCall> }
    | { on: "object"; open(call: Call): OpenOptions; handle: Operation<ReadCall> }
  );
