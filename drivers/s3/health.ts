import type { Gateway } from "./gateway.js";
import { unavailable, unless } from "./wire/errors.js";

const HEALTH_TIMEOUT_MS = 2000;

/** Asks for a record that does not exist: a 404 shows that the backend is up and takes our key. */
export async function probeHealth({ backend, system }: Gateway): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  const overdue = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(unavailable("it stalled")), HEALTH_TIMEOUT_MS);
  });
  const asked = unless(
    ["NoSuchKey", "NoSuchBucket"],
    backend.ask({ method: "GET", bucket: system.name, key: "health" }),
  );
  try {
    await Promise.race([asked, overdue]);
  } finally {
    clearTimeout(timer);
  }
}
