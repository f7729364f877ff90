import type { Series } from "./rounds.js";

export function median(values: number[]): number {
  const sorted = values.toSorted((left, right) => left - right);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] ?? Number.NaN) + (sorted[Math.ceil(middle)] ?? Number.NaN)) / 2;
}

export function markdownTable(heading: string[], rows: string[][]): string {
  const widths = heading.map((title, column) =>
    Math.max(3, title.length, ...rows.map((row) => row[column]?.length ?? 0)),
  );
  return [heading, widths.map((width) => "-".repeat(width)), ...rows]
    .map((row) => `| ${row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join(" | ")} |`)
    .join("\n");
}

const grouped = (value: number): string =>
  value.toLocaleString("en-US", { maximumFractionDigits: value < 100 ? 1 : 0 });
const ratesOf = (series: Series): number[] => series.samples.map((sample) => sample.rate);

/** Every figure is a median over the rounds. The ratio is the median rate of `subject` over that of the row. */
export function throughputTable(results: Series[], subject: string): string {
  const rows = results.map((series) => {
    const rates = ratesOf(series);
    const ours = results.find(({ profile, target }) => profile === series.profile && target === subject);
    return [
      series.profile,
      series.target,
      String(series.connections),
      grouped(series.keys),
      grouped(median(rates)),
      `${grouped(Math.min(...rates))}-${grouped(Math.max(...rates))}`,
      median(series.samples.map((sample) => sample.p50)).toFixed(1),
      median(series.samples.map((sample) => sample.p99)).toFixed(1),
      ours && ours !== series ? (median(ratesOf(ours)) / median(rates)).toFixed(2) : "",
    ];
  });
  return markdownTable(
    ["profile", "target", "connections", "keys", "requests/s", "range", "p50 ms", "p99 ms", `${subject} / target`],
    rows,
  );
}
