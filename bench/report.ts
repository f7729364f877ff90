import type { Series, Turn } from "./rounds.js";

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

export const grouped = (value: number): string =>
  value.toLocaleString("en-US", { maximumFractionDigits: value < 100 ? 1 : 0 });

export const figuresOf = ({ samples }: Series, figure: keyof Turn): number[] =>
  samples.flatMap((sample) => sample[figure] ?? []);

/** The median rate of `subject` over that of `series`, in the same profile. */
export function ratioTo(series: Series, results: Series[], subject: string): number | undefined {
  const ours = results.find(({ profile, target }) => profile === series.profile && target === subject);
  return ours && ours !== series ? median(figuresOf(ours, "rate")) / median(figuresOf(series, "rate")) : undefined;
}

function withSpread(values: number[], format: (value: number) => string): string {
  if (values.length === 0) return "";
  const spread = values.length > 1 ? ` (${format(Math.min(...values))}-${format(Math.max(...values))})` : "";
  return format(median(values)) + spread;
}

/** Figures are medians over the rounds, with their range. Memory is the highest of any round. */
export function throughputCells(results: Series[], subject: string): [heading: string[], rows: string[][]] {
  const milliseconds = (value: number): string => value.toFixed(value < 1 ? 2 : 1);
  const rows = results.map((series) => {
    const cpu = figuresOf(series, "cpuMicrosecondsPerRequest");
    const peaks = figuresOf(series, "peakBytes");
    return [
      series.profile,
      series.target,
      String(series.connections),
      grouped(series.keys),
      withSpread(figuresOf(series, "rate"), grouped),
      withSpread(figuresOf(series, "p50"), milliseconds),
      withSpread(figuresOf(series, "p99"), milliseconds),
      cpu.length > 0 ? grouped(median(cpu)) : "",
      peaks.length > 0 ? grouped(Math.max(...peaks) / 1e6) : "",
      ratioTo(series, results, subject)?.toFixed(2) ?? "",
    ];
  });
  const figures = ["requests/s", "p50 ms", "p99 ms", "CPU µs/request", "peak MB", `${subject} / target`];
  return [["profile", "target", "connections", "keys", ...figures], rows];
}

export function throughputTable(results: Series[], subject: string): string {
  return markdownTable(...throughputCells(results, subject));
}
