import { expect, test } from "vitest";
import { chooseProfiles } from "../../dist/bench/plan.js";
import { checkFolders } from "../../dist/bench/reports/publish.js";

test("too few keys are refused with the profile that needs more", () => {
  expect(() => chooseProfiles(["get-4k", "list"], { keys: "64" })).toThrow("list needs --keys of 1000");
});

test("a report's missing folder is found before the run", async () => {
  await expect(checkFolders({ html: "no-such-folder/report.html" })).rejects.toThrow("no-such-folder/report.html");
});
