import { escapeXml } from "../../src/base/xml.js";
import { figuresOf, grouped, median, ratioTo } from "../report.js";
import type { Series } from "../rounds.js";
import { type Run, SUBJECT } from "./run.js";

const WIDTH = 760;
const LEFT = 300;
const PLOT = 380;
const TOP = 36;
const ROW = 22;
const COLOURS = { ours: "#1f6fb2", other: "#b8c0c8", behind: "#c8641e", ink: "#222" };

interface Bar {
  label: string;
  value: string;
  /** Where it starts and ends, from 0 to 1. */
  span: [number, number];
  colour: string;
  whisker?: [number, number];
}

const xAt = (share: number): string => (LEFT + PLOT * share).toFixed(1);

function barRow({ label, value, span: [from, to], colour, whisker }: Bar, index: number): string {
  return `<g transform="translate(0 ${TOP + index * ROW})">
<text x="${LEFT - 8}" y="13" text-anchor="end">${escapeXml(label)}</text>
<rect x="${xAt(from)}" width="${(PLOT * (to - from)).toFixed(1)}" height="16" fill="${colour}"/>
${whisker ? `<path d="M${xAt(whisker[0])} 8H${xAt(whisker[1])}" stroke="${COLOURS.ink}"/>` : ""}
<text x="${xAt(whisker?.[1] ?? to)}" dx="6" y="13">${escapeXml(value)}</text></g>`;
}

function barChart(title: string, bars: Bar[], origin = 0): string {
  const height = TOP + bars.length * ROW + 8;
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" width="${WIDTH}" role="img" font-family="sans-serif" font-size="12" fill="${COLOURS.ink}">
<title>${escapeXml(title)}</title><rect width="100%" height="100%" fill="#fff"/>
<text x="8" y="20" font-size="14" font-weight="bold">${escapeXml(title)}</text>
${bars.map(barRow).join("\n")}
<path d="M${xAt(origin)} ${TOP - 4}V${height - 8}" stroke="${COLOURS.ink}"/></svg>\n`;
}

/** The scale is logarithmic, so that half as fast and twice as fast are bars of one length. */
export function ratioChart(runs: Run[]): string {
  const ratios = runs.flatMap(({ results, tool, check }) =>
    results.flatMap((series) => {
      const ratio = ratioTo(series, results, SUBJECT);
      const label = `${series.profile} / ${series.target} (${tool}${check === "status" ? ", status check" : ""})`;
      return ratio === undefined ? [] : [{ label, ratio }];
    }),
  );
  const low = Math.log(Math.min(1, ...ratios.map(({ ratio }) => ratio)));
  const high = Math.log(Math.max(2, ...ratios.map(({ ratio }) => ratio)));
  const share = (ratio: number): number => (Math.log(ratio) - low) / (high - low);
  const bars = ratios.map(
    ({ label, ratio }): Bar => ({
      label,
      value: `${ratio.toFixed(2)} x`,
      span: [share(Math.min(1, ratio)), share(Math.max(1, ratio))],
      colour: ratio < 1 ? COLOURS.behind : COLOURS.ours,
    }),
  );
  return barChart("Cistern's rate over each peer's (logarithmic; right of the line is faster)", bars, share(1));
}

/** Medians as bars, and the range over the rounds as a line. */
export function figureChart(title: string, entrants: Series[], figure: "rate" | "p99"): string {
  const most = Math.max(...entrants.flatMap((series) => figuresOf(series, figure))) || 1;
  const bars = entrants.map((series): Bar => {
    const values = figuresOf(series, figure);
    return {
      label: series.target,
      value: grouped(median(values)),
      span: [0, median(values) / most],
      whisker: [Math.min(...values) / most, Math.max(...values) / most],
      colour: series.target === SUBJECT ? COLOURS.ours : COLOURS.other,
    };
  });
  return barChart(title, bars);
}
