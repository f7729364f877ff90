import { escapeXml } from "../../src/base/xml.js";
import { throughputCells } from "../report.js";
import { figureChart, ratioChart } from "./charts.js";
import { methodOf, type Run, SUBJECT } from "./run.js";

const STYLE = `body { font: 15px sans-serif; color: #222; max-width: 1200px; margin: 2em auto; padding: 0 1em }
table { border-collapse: collapse; margin-bottom: 1em; font-variant-numeric: tabular-nums }
th, td { padding: 4px 10px; border-bottom: 1px solid #ddd; text-align: right }
tr > :nth-child(-n + 2) { text-align: left }
svg { max-width: 100% }
.pair { display: grid; grid-template-columns: 1fr 1fr }`;

const row = (tag: string, cells: string[]): string =>
  `<tr>${cells.map((cell) => `<${tag}>${escapeXml(cell)}</${tag}>`).join("")}</tr>`;

function section(run: Run): string {
  const [heading, rows] = throughputCells(run.results, SUBJECT);
  const charts = [...new Set(run.results.map(({ profile }) => profile))].map((profile) => {
    const entrants = run.results.filter((series) => series.profile === profile);
    const rates = figureChart(`${profile}: requests/s`, entrants, "rate");
    return `<div class="pair">${rates}${figureChart(`${profile}: p99 in ms`, entrants, "p99")}</div>`;
  });
  return `<h2>${escapeXml(methodOf(run))}</h2>
<p>${escapeXml(run.machine)}. Medians, with the range over the rounds.</p>
<table>${row("th", heading)}${rows.map((cells) => row("td", cells)).join("\n")}</table>
${charts.join("\n")}`;
}

/** One file, with no script and nothing to fetch. */
export function reportPage(runs: Run[]): string {
  const hasPeers = runs.some(({ results }) => results.some(({ target }) => target !== SUBJECT));
  return `<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>Cistern benchmark</title><style>${STYLE}</style>
<h1>Cistern benchmark</h1>
${hasPeers ? ratioChart(runs) : ""}${runs.map(section).join("\n")}
</html>\n`;
}
