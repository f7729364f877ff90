import { StoreError } from "./errors.js";

/** A key whose latest version is a delete marker is absent. The marker itself cannot be read. */
export function deleteMarkerError(versionId: string, wasNamed: boolean): StoreError {
  const headers = { "x-amz-delete-marker": "true", "x-amz-version-id": versionId };
  return wasNamed
    ? new StoreError("MethodNotAllowed", undefined, { headers: { ...headers, allow: "DELETE" } })
    : new StoreError("NoSuchKey", undefined, { headers });
}
