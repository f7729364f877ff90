import type { VNode } from "preact";
import { Card } from "../../ui/card.js";
import { counted, formatBytes } from "../../ui/format.js";
import { Heading } from "../../ui/heading.js";
import { Failure, Loading } from "../../ui/states.js";
import { Chart, type ChartKind } from "./chart.js";
import { POLL_SECONDS, type Sample, useSamples } from "./samples.js";

const SHORT = new Intl.NumberFormat(undefined, { maximumSignificantDigits: 3 });
const perSecond = (rate: number): string => `${SHORT.format(rate)}/s`;
const milliseconds = (time: number): string => `${SHORT.format(time)} ms`;

const CHARTS: (ChartKind & { title: string; summary(latest: Sample): string })[] = [
  {
    title: "Requests",
    lines: { "All APIs": ({ requests }) => requests },
    format: perSecond,
    summary: ({ requests }) => perSecond(requests),
  },
  {
    title: "Latency",
    lines: { Median: ({ medianMs }) => medianMs, "99th percentile": ({ p99Ms }) => p99Ms },
    format: milliseconds,
    summary: ({ p99Ms }) => (p99Ms === undefined ? "no requests" : `p99 ${milliseconds(p99Ms)}`),
  },
  {
    title: "Errors",
    lines: { "Refused (4xx)": ({ clientErrors }) => clientErrors, "Failed (5xx)": ({ serverErrors }) => serverErrors },
    format: perSecond,
    summary: ({ clientErrors, serverErrors }) =>
      `${perSecond(clientErrors)} refused, ${perSecond(serverErrors)} failed`,
  },
];

const SPACE: ChartKind = {
  lines: { Stored: ({ space }) => space?.storedBytes },
  format: formatBytes,
  steps: Array.from({ length: 53 }, (_, power) => 2 ** power),
};

function Space({ samples }: { samples: Sample[] }): VNode {
  const space = samples.at(-1)?.space;
  if (!space) {
    return (
      <Card title="Space">
        <p class="muted">This server's backend does not report its space. Each bucket's size is on the Buckets page.</p>
      </Card>
    );
  }
  const summary = `${formatBytes(space.storedBytes)} in ${counted(space.objects, "object")}, ${formatBytes(space.freeBytes)} free`;
  return (
    <Card title="Space" aside={<strong>{summary}</strong>}>
      <Chart kind={SPACE} samples={samples} />
    </Card>
  );
}

export function Activity(): VNode {
  const { samples, error } = useSamples();
  const latest = samples.at(-1);
  return (
    <>
      <Heading title="Activity" />
      <p class="muted">
        {latest ? `The server ${latest.server}` : "One server"}, read every {POLL_SECONDS} seconds while the page is
        open. For history and alerts, have Prometheus scrape <code>/metrics</code>.
      </p>
      <Failure error={error} />
      {latest ? (
        <div class="columns even">
          {CHARTS.map((chart) => (
            <Card key={chart.title} title={chart.title} aside={<strong>{chart.summary(latest)}</strong>}>
              <Chart kind={chart} samples={samples} />
            </Card>
          ))}
          <Space samples={samples} />
        </div>
      ) : (
        error === undefined && <Loading />
      )}
    </>
  );
}
