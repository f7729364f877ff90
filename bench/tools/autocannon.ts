import { createHistogram } from "node:perf_hooks";
import autocannon from "autocannon";
import { leastBytes, meets } from "./expectation.js";
import { type Load, type LoadTool, REPLY_TIMEOUT_SECONDS } from "./tool.js";

/** autocannon stops at the first sample after its time is up. */
const SAMPLE_INTERVAL_MS = 100;

export async function runAutocannon({ url, requests, connections, seconds, check }: Load): ReturnType<LoadTool> {
  let replies = 0;
  let wrong = 0;
  let firstWrong = "";
  const checked = requests.map(
    ({ expected, ...request }): autocannon.Request => ({
      ...request,
      onResponse(status, body, _context, headers) {
        replies++;
        const right = check === "status" ? body.length >= leastBytes(expected) : meets(expected, body, headers);
        if (status < 300 && right) return;
        wrong++;
        firstWrong ||= `${request.method} ${request.path} gave ${status}: ${body.slice(0, 300)}`;
      },
    }),
  );

  const microseconds = createHistogram();
  let clients = 0;
  const running = autocannon({
    url,
    connections,
    duration: seconds,
    timeout: REPLY_TIMEOUT_SECONDS,
    sampleInt: SAMPLE_INTERVAL_MS,
    // Given one list, every connection would ask for the same key at the same time.
    setupClient(client) {
      const share = clients++;
      client.setRequests(checked.filter((_, index) => index % connections === share));
      // The clock of a connection's first request also runs while the other connections are set up.
      client.once("response", () => {
        client.on("response", (_status, _bytes, ms) => microseconds.record(Math.max(1, Math.round(ms * 1000))));
      });
    },
  });
  // autocannon's own duration includes the time it has just spent building the requests.
  const started = performance.now();
  const { errors } = await running;
  const elapsed = (performance.now() - started) / 1000;

  if (wrong > 0) throw new Error(`${wrong} of ${replies} replies were wrong. The first: ${firstWrong}`);
  if (errors > 0) throw new Error(`${errors} requests failed or timed out.`);
  return {
    replies,
    rate: replies / elapsed,
    p50: microseconds.percentile(50) / 1000,
    p99: microseconds.percentile(99) / 1000,
  };
}
