import type { HttpResponse } from "../../http/types.js";
import { MAX_UPLOAD_BYTES } from "../../store/store.js";
import { requestPayload } from "../body/payload.js";
import type { ObjectCall } from "../call.js";
import { emptyResponse } from "../documents.js";
import { addChecksum, attributesFrom, writeConditionsFrom } from "../object-headers.js";

export async function putObject({ store, http, signer, object }: ObjectCall): Promise<HttpResponse> {
  const options = { attributes: attributesFrom(http.headers), conditions: writeConditionsFrom(http.headers) };
  const payload = requestPayload(http, signer, { maxSize: MAX_UPLOAD_BYTES });
  const written = await store.driver.putObject(object, payload, options);
  return emptyResponse(200, addChecksum({ etag: `"${written.etag}"` }, written.checksum));
}
