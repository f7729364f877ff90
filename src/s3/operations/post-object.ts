import { authorize, callerOf } from "../../access/evaluator.js";
import { checkKey } from "../../base/names.js";
import type { HttpResponse } from "../../http/types.js";
import { MAX_UPLOAD_BYTES } from "../../store/store.js";
import { authenticateForm } from "../auth/form.js";
import { parseAlgorithm } from "../body/checksums.js";
import { requestPayload } from "../body/payload.js";
import type { Call, ObjectCall } from "../call.js";
import { findBucket } from "../find-bucket.js";
import { asPut } from "../form/as-put.js";
import { requireField } from "../form/fields.js";
import { checkPolicy, parsePolicy, type SizeRange } from "../form/policy.js";
import { formReply } from "../form/reply.js";
import { type FormUpload, openUpload } from "../form/upload.js";
import { newObjectAttributes } from "../headers/new-object.js";
import { writtenHeaders } from "../headers/reply.js";

/** Only the form's own signature counts: one in the POST's headers or query covers none of the fields. */
async function admit(post: Call, upload: FormUpload): Promise<{ call: ObjectCall; size: SizeRange }> {
  const { accounts } = post.store;
  const { authDisabled } = post.settings;
  const { fields } = upload;
  const now = Date.now();
  const key = requireField(fields, "key");
  checkKey(key);

  const signer = authDisabled ? undefined : authenticateForm(fields, { findKey: (id) => accounts.findKey(id), now });
  const policyText = fields.get("policy");
  const policy = policyText ? parsePolicy(policyText) : undefined;
  if (policy) checkPolicy(policy, fields, post.bucketName, now);
  const size = { min: policy?.size.min ?? 0, max: Math.min(policy?.size.max ?? MAX_UPLOAD_BYTES, MAX_UPLOAD_BYTES) };

  const http = asPut(post.http, upload, size.min);
  const caller = callerOf(
    authDisabled ? accounts.rootKey : signer?.key,
    http,
    undefined,
    signer && { ...signer, form: true },
  );
  const call = { ...post, http, signer, caller };
  const bucket = await findBucket(call, call.bucketName, "x-amz-expected-bucket-owner");
  const object = { bucket, key };
  authorize(caller, "PutObject", object);
  return { call: { ...call, bucket, object }, size };
}

export async function postObject(post: Call): Promise<HttpResponse> {
  const upload = await openUpload(post.http);
  const { call, size } = await admit(post, upload);
  const { store, http, object } = call;
  const attributes = newObjectAttributes(call);
  const algorithm = parseAlgorithm(http.headers["x-amz-checksum-algorithm"]);
  const payload = requestPayload(http, undefined, { maxSize: size.max, algorithm });
  const written = await store.driver.putObject(object, payload, { attributes });
  return formReply(call, upload.fields, writtenHeaders(call, written, attributes));
}
