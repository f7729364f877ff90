import { access, constants, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import { throughputTable } from "../report.js";
import { ratioChart } from "./charts.js";
import { reportPage } from "./page.js";
import { methodOf, type Run, SUBJECT } from "./run.js";

type ReportFiles = { json?: string; html?: string; svg?: string };

/** So that no run is made for a report that cannot be kept. */
export async function checkFolders({ json, html, svg }: ReportFiles): Promise<void> {
  for (const file of [json, html, svg]) {
    if (!file) continue;
    await access(dirname(file), constants.W_OK).catch(() => {
      throw new Error(`The folder of ${file} is missing or read-only.`);
    });
  }
}

/** Prints the tables, and writes the files that are named. */
export async function publish(runs: Run[], files: ReportFiles): Promise<void> {
  for (const run of runs) console.log(`\n${methodOf(run)}\n${run.machine}\n\n${throughputTable(run.results, SUBJECT)}`);
  if (files.json) await writeFile(files.json, `${JSON.stringify(runs.length === 1 ? runs[0] : runs, null, 2)}\n`);
  if (files.html) await writeFile(files.html, reportPage(runs));
  if (files.svg) await writeFile(files.svg, ratioChart(runs));
}
