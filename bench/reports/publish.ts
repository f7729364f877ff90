import { writeFile } from "node:fs/promises";
import { throughputTable } from "../report.js";
import { ratioChart } from "./charts.js";
import { reportPage } from "./page.js";
import { methodOf, type Run, SUBJECT } from "./run.js";

/** Prints the tables, and writes the files that are named. */
export async function publish(runs: Run[], files: { json?: string; html?: string; svg?: string }): Promise<void> {
  for (const run of runs) console.log(`\n${methodOf(run)}\n${run.machine}\n\n${throughputTable(run.results, SUBJECT)}`);
  if (files.json) await writeFile(files.json, `${JSON.stringify(runs.length === 1 ? runs[0] : runs, null, 2)}\n`);
  if (files.html) await writeFile(files.html, reportPage(runs));
  if (files.svg) await writeFile(files.svg, ratioChart(runs));
}
