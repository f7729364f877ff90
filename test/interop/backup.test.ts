// Follows docs/backup.md as it is written, below a folder that stands for the machine's root. Needs root and restic.
import { randomBytes } from "node:crypto";
import { mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { Bucket, datedIn, LARGE, readAll, serve, servedFrom } from "../maintenance/backup-rig.js";
import { scratch } from "../maintenance/rig.js";
import { runProgram } from "../support/programs.js";
import { md5 } from "../support/s3.js";

const PAGE = readFileSync("docs/backup.md", "utf8");
const STAND_INS = resolve("test/interop/backup-stand-ins.sh");

function blocksUnder(heading: string) {
  const [, section] = new RegExp(`^#+ ${heading}\\n(.*?)^#`, "ms").exec(PAGE)!;
  return [...section.matchAll(/^```sh\n(.*?)^```/gms)].map(([, code]) => code);
}

const [FIRST_EXAMPLE] = blocksUnder("Backup and upgrade");
const [NIGHTLY_SYSTEMD, NIGHTLY_DOCKER] = blocksUnder("Every night");
const [SEND, FETCH] = blocksUnder("Off the machine");
const [CHOOSE] = blocksUnder("Restore");

/** A machine with a server on `dataPath`, and the user root in place of `cistern`. */
async function machineWith(dataPath: string) {
  const root = await scratch();
  const below = (text: string) => text.replace(/(?<=[\s=])\/(mnt|var|opt|etc)\//g, `${root}/$1/`);
  for (const folder of ["opt/cistern/ops", "etc/systemd/system"]) mkdirSync(join(root, folder), { recursive: true });
  symlinkSync(resolve("dist"), join(root, "opt/cistern/dist"));
  for (const unit of ["ops/cistern-backup.service", "ops/cistern-backup.timer"]) {
    writeFileSync(join(root, "opt/cistern", unit), below(readFileSync(unit, "utf8")));
  }
  writeFileSync(join(root, "password"), "a password for tests");
  const env = {
    MACHINE: root,
    HOME: root,
    RESTIC_REPOSITORY: join(root, "repository"),
    RESTIC_PASSWORD_FILE: join(root, "password"),
  };
  async function follow(...blocks: string[]) {
    const steps = below(blocks.join("\n")).replaceAll("-o cistern -g cistern", "-o root -g root");
    const script = `. "$0"; cd "$MACHINE"\n${steps}`;
    return (await runProgram("bash", ["--norc", "-eu", "-o", "pipefail", "-c", script, STAND_INS], env)).stdout;
  }

  const data = join(root, dataPath);
  const { s3, stop } = await serve(data);
  await s3.createBucket({ Bucket });
  const put = (Key: string, size: number) => s3.putObject({ Bucket, Key, Body: randomBytes(size) });
  await Promise.all([put("small", 10), put("large", LARGE)]);
  return { root, data, backups: join(root, "mnt/backups/cistern"), s3, put, stop, follow };
}

const SET_UPS = [
  { heading: "A plain folder", dataPath: "data", backUp: FIRST_EXAMPLE, last: /is complete.*\n$/ },
  { heading: "systemd", dataPath: "var/lib/cistern", backUp: NIGHTLY_SYSTEMD, last: /systemctl start cistern .*\n$/ },
  { heading: "Docker", dataPath: "volumes/cistern", backUp: NIGHTLY_DOCKER, last: /docker start cistern\n$/ },
];

/** The test starts the server itself, on free ports. */
const restoreSteps = (heading: string) => blocksUnder(heading)[0].replace("cistern serve --data data\n", "");

test.for(SET_UPS)(
  "$heading: the backup and the restore work as written",
  async ({ heading, dataPath, backUp, last }) => {
    const { root, data, backups, s3, put, stop, follow } = await machineWith(dataPath);
    await follow(backUp);
    await put("second night", LARGE);
    expect(await follow(backUp)).toContain("1 files are linked");
    const saved = await readAll(s3);
    await put("too late", 10);
    await stop();
    const catalog = md5(readFileSync(join(data, "cistern.db")));

    expect(await follow(CHOOSE, restoreSteps(heading))).toMatch(last);
    expect(await servedFrom(data)).toEqual(saved);
    expect(datedIn(backups)).toHaveLength(2);
    const { stdout: aside } = await runProgram("find", [root, "-path", "*replaced*", "-name", "cistern.db"]);
    expect(md5(readFileSync(aside.trim()))).toBe(catalog);

    // A new disk: Docker makes the volume, and nobody makes the others.
    rmSync(data, { recursive: true });
    if (heading === "Docker") mkdirSync(data);
    await follow(CHOOSE, restoreSteps(heading));
    expect(await servedFrom(data)).toEqual(saved);
  },
);

test("restic takes the backups away, reads a linked file once, and brings the store back", async () => {
  const { root, data, s3, put, stop, follow } = await machineWith("var/lib/cistern");
  await follow("restic init", NIGHTLY_SYSTEMD, SEND);
  await put("second night", LARGE);
  expect(await follow(NIGHTLY_SYSTEMD, SEND)).toMatch(/Files: +1 new, +\d changed, +1 unmodified/);
  const saved = await readAll(s3);
  await stop();
  for (const lost of ["var/lib/cistern", "mnt"]) rmSync(join(root, lost), { recursive: true });

  await follow(NIGHTLY_SYSTEMD.split("\n")[0], FETCH, restoreSteps("systemd"));
  expect(readdirSync(join(data, "blobs"))).toContainEqual(expect.stringMatching(/^store-/));
  expect(await servedFrom(data)).toEqual(saved);
});
