import type { Handler } from "../http/types.js";

export function createAdminApi(): Handler {
  return async () => ({ status: 404, headers: {} });
}
