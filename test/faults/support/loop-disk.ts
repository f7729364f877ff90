import { mkdir, mkdtemp, rename, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { runProgram } from "../../support/programs.js";

/** An ext4 image that is mounted until the test ends. Unmounting also frees its loop device. */
export async function mountLoopDisk() {
  if (process.getuid?.() !== 0) throw new Error("Power cuts need Linux, root and a free loop device.");
  const folder = await mkdtemp(join(tmpdir(), "cistern-power-"));
  const [image, copy, mountPoint] = ["image", "copy", "disk"].map((name) => join(folder, name));
  let isMounted = false;
  const mount = async () => {
    // The journal commits only when something is synced.
    await runProgram("mount", ["-o", "loop,commit=600", image, mountPoint]);
    isMounted = true;
  };
  const unmount = async () => {
    if (isMounted) await runProgram("umount", [mountPoint]);
    isMounted = false;
  };
  onTestFinished(async () => {
    await unmount();
    await rm(folder, { recursive: true });
  });

  await mkdir(mountPoint);
  const eager = "lazy_itable_init=0,lazy_journal_init=0";
  await runProgram("mkfs.ext4", ["-q", "-N", "8192", "-J", "size=16", "-E", eager, image, "2G"]);
  await mount();
  return {
    folder,
    data: join(mountPoint, "data"),
    /** The copy holds what had reached the device, and nothing that was only in the file system's memory. */
    async cutPower() {
      await runProgram("cp", ["--sparse=always", image, copy]);
      await unmount();
      await rename(copy, image);
      await mount();
    },
  };
}
