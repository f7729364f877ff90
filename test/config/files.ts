import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";

/** A folder for the calling test file, and a way to put a file in it. */
export function useFiles() {
  const folder = mkdtempSync(join(tmpdir(), "cistern-test-"));
  afterAll(() => rmSync(folder, { recursive: true }));
  function file(name: string, content: string | Buffer) {
    writeFileSync(join(folder, name), content);
    return join(folder, name);
  }
  return { folder, file };
}
