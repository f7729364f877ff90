import type { SystemHome } from "./records/system-home.js";
import type { Backend } from "./wire/backend.js";
import { unavailable } from "./wire/errors.js";

const HEALTH_TIMEOUT_MS = 2000;

/** Requests take the endpoints in turn, so with one for each, an endpoint that stalls does not fail the check. */
export async function probeHealth(backend: Backend, home: SystemHome): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  const overdue = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(unavailable("it stalled")), HEALTH_TIMEOUT_MS);
  });
  const asked = home.use(() =>
    Promise.any(backend.options.endpoint.map(() => backend.sound())).catch(({ errors }: AggregateError) =>
      Promise.reject(errors[0]),
    ),
  );
  try {
    await Promise.race([asked, overdue]);
  } finally {
    clearTimeout(timer);
  }
}
