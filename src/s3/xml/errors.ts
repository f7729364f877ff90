import type { StoreError } from "../../base/errors.js";
import { branch, leaf, XML_DECLARATION } from "../../base/xml.js";
import type { HttpResponse } from "../../http/types.js";

export function errorResponse(error: StoreError, context: Record<string, string | undefined> = {}): HttpResponse {
  const fields = Object.entries({ Code: error.code, Message: error.message, ...context, ...error.details });
  return {
    status: error.status,
    headers: { ...error.headers, "content-type": "application/xml" },
    body:
      XML_DECLARATION +
      branch(
        "Error",
        fields.map(([name, value]) => leaf(name, value)),
      ),
  };
}
