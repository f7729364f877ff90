import type { HttpResponse } from "../../http/types.js";
import { MAX_UPLOAD_BYTES } from "../../store/store.js";
import { requestPayload } from "../body/payload.js";
import type { ObjectCall } from "../call.js";
import { emptyResponse } from "../documents.js";
import { newObjectAttributes, writeConditionsFrom, writtenHeaders } from "../object-headers.js";

export async function putObject(call: ObjectCall): Promise<HttpResponse> {
  const { store, http, signer, object } = call;
  const attributes = newObjectAttributes(call, object.key, http.headers);
  const payload = requestPayload(http, signer, { maxSize: MAX_UPLOAD_BYTES });
  const written = await store.driver.putObject(object, payload, {
    attributes,
    conditions: writeConditionsFrom(http.headers),
  });
  return emptyResponse(200, writtenHeaders(call, written, attributes));
}
