import { useEffect, useState } from "preact/hooks";
import type { Activity } from "../../../admin/console/protocol.js";
import { sendForJson } from "../../api/transport.js";

export const POLL_SECONDS = 2;
const MAX_SAMPLES = 300;
/** A server that has not answered this many polls has been restarted, or taken out. */
const MAX_MISSED_POLLS = 8;

/** What happened between two readings. Rates are per second. */
export interface Sample {
  server: string;
  seconds: number;
  requests: number;
  clientErrors: number;
  serverErrors: number;
  medianMs?: number;
  p99Ms?: number;
  space: Activity["space"];
}

/** An estimate: it takes the requests to be spread evenly between two bounds. */
function quantileMs(before: Activity, after: Activity, share: number): number | undefined {
  const rank = share * (after.requests - before.requests);
  if (rank <= 0) return undefined;
  let lower = { seconds: 0, count: 0 };
  for (const [at, { seconds, count: total }] of after.latencies.entries()) {
    const count = total - (before.latencies[at]?.count ?? 0);
    if (count >= rank)
      return 1000 * (lower.seconds + ((seconds - lower.seconds) * (rank - lower.count)) / (count - lower.count));
    lower = { seconds, count };
  }
  return 1000 * lower.seconds;
}

function between(before: Activity, after: Activity): Sample {
  const rate = (name: "requests" | "clientErrors" | "serverErrors"): number =>
    (1000 * (after[name] - before[name])) / Math.max(1, after.time - before.time);
  return {
    server: after.server,
    seconds: after.time / 1000,
    requests: rate("requests"),
    clientErrors: rate("clientErrors"),
    serverErrors: rate("serverErrors"),
    medianMs: quantileMs(before, after, 0.5),
    p99Ms: quantileMs(before, after, 0.99),
    space: after.space,
  };
}

export function useSamples(): { samples: Sample[]; error?: unknown } {
  const [samples, setSamples] = useState<Sample[]>([]);
  const [error, setError] = useState<unknown>();
  useEffect(() => {
    const left = new AbortController();
    let timer: number | undefined;
    let last: Activity | undefined;
    let missed = 0;
    // A balancer sends the polls to different servers, whose counts do not compare, so one of them is followed.
    function take(reading: Activity): void {
      const sample = last?.server === reading.server ? between(last, reading) : undefined;
      if (sample) setSamples((earlier) => [...earlier, sample].slice(-MAX_SAMPLES));
      else if (last && ++missed < MAX_MISSED_POLLS) return;
      last = reading;
      missed = 0;
    }
    async function poll(): Promise<void> {
      try {
        take(await sendForJson<Activity>("activity", { signal: left.signal }));
        setError(undefined);
      } catch (thrown) {
        setError(thrown);
      }
      if (!left.signal.aborted) timer = window.setTimeout(poll, POLL_SECONDS * 1000);
    }
    void poll();
    return () => {
      left.abort();
      clearTimeout(timer);
    };
  }, []);
  return { samples, error };
}
