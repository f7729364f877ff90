import type { HttpResponse } from "../../http/types.js";
import { MAX_UPLOAD_BYTES } from "../../store/store.js";
import { requestPayload } from "../body/payload.js";
import type { ObjectCall } from "../call.js";
import { newObjectAttributes, writeConditionsFrom } from "../headers/new-object.js";
import { writtenHeaders } from "../headers/reply.js";
import { emptyResponse } from "../xml/documents.js";

export async function putObject(call: ObjectCall): Promise<HttpResponse> {
  const { store, http, signer, object } = call;
  const attributes = newObjectAttributes(call);
  const payload = requestPayload(http, signer, { maxSize: MAX_UPLOAD_BYTES });
  const written = await store.driver.putObject(object, payload, {
    attributes,
    conditions: writeConditionsFrom(http.headers),
  });
  return emptyResponse(200, writtenHeaders(call, written, attributes));
}
