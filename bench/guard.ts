import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { describeMachine, parseCount, runCommand, scratchFolder } from "./command.js";
import { buildBaseline } from "./guard/baseline.js";
import { judge } from "./guard/verdict.js";
import { choosePlan, chooseProfiles, LOAD_OPTIONS, LOAD_USAGE } from "./plan.js";
import { markdownTable, throughputTable } from "./report.js";
import { runProfile, type Series } from "./rounds.js";
import { cisternTarget } from "./targets/cistern.js";
import type { Target } from "./targets/target.js";

const USUAL_PROFILES = [
  "get-4k",
  "get-4k-uncached",
  "put-4k",
  "put-256k",
  "put-1m-crc64",
  "put-parts-8m",
  "range-8m",
  "list",
];
const LEAST_ROUNDS = 3;

const USAGE = `Usage: npm run bench:guard -- [options]

  --baseline REF    the commit to compare with (default: HEAD if there are uncommitted changes,
                    or else the merge base with main)
  --baseline-dist DIR
                    the dist folder of a build to compare with instead
  --profile NAME    may be repeated (default: ${USUAL_PROFILES.join(", ")})
  --seconds N       length of one turn (3)
  --rounds N        turns for each build (5; at least ${LEAST_ROUNDS})
${LOAD_USAGE}`;

const OPTIONS = {
  ...LOAD_OPTIONS,
  seconds: { type: "string", default: "3" },
  rounds: { type: "string", default: "5" },
  baseline: { type: "string" },
  "baseline-dist": { type: "string" },
} as const;

await runCommand(async () => {
  const { values } = parseArgs({ options: OPTIONS });
  if (values.help) return console.log(USAGE);
  const given = values["baseline-dist"];
  if (given && values.baseline) throw new Error("Give --baseline or --baseline-dist, not both.");
  const plan = { ...choosePlan(values), rounds: parseCount("rounds", values.rounds, LEAST_ROUNDS) };
  const profiles = chooseProfiles(values.profile ?? USUAL_PROFILES, values);
  const baseline = given ? resolve(given) : buildBaseline(scratchFolder(values.dir), values.baseline);

  const targets: Target[] = [];
  const pairs: [Series, Series][] = [];
  try {
    for (const api of new Set(profiles.map(({ profile }) => profile.api))) {
      for (const [name, dist] of Object.entries({ baseline, candidate: undefined })) {
        const folder = scratchFolder(values.dir);
        targets.push({
          ...(await cisternTarget({ api, dist, folder, config: values.config, https: values.https })),
          name,
        });
      }
    }
    for (const { name, profile, shape } of profiles) {
      pairs.push((await runProfile(name, profile, targets, { ...plan, ...shape })) as [Series, Series]);
    }
  } finally {
    await Promise.all(targets.map((target) => target.stop()));
  }

  const verdicts = pairs.flatMap(([before, after]) =>
    judge(before.samples, after.samples).map((verdict) => ({ ...verdict, profile: before.profile })),
  );
  const rows = verdicts.map(({ profile, figure, worse, allowed, regressed }) => [
    profile,
    figure,
    worse.toFixed(2),
    allowed.toFixed(2),
    regressed ? "REGRESSED" : "ok",
  ]);
  console.log(`\n${values.tool}, ${plan.rounds} x ${plan.seconds} s\n${describeMachine()}\n`);
  console.log(`${throughputTable(pairs.flat(), "candidate")}\n`);
  console.log(markdownTable(["profile", "figure", "times worse", "allowed", "verdict"], rows));
  const regressions = verdicts
    .filter(({ regressed }) => regressed)
    .map(({ profile, figure }) => `${profile} ${figure}`);
  if (regressions.length > 0) throw new Error(`Worse than the baseline: ${regressions.join(", ")}.`);
});
