import { type SpawnOptions, spawn } from "node:child_process";
import { once } from "node:events";
import { onTestFinished } from "vitest";

/** Runs a program that may start a server, and ends it with the test at the latest. */
export function startProgram(command: string, args: string[], options: SpawnOptions = {}) {
  const child = spawn(command, args, { ...options, stdio: ["ignore", "pipe", "pipe"] });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"] as const) {
    child[name].setEncoding("utf8").on("data", (text) => {
      output[name] += text;
    });
  }
  const ended = once(child, "close").then(([code]) => ({ code, ...output }));

  function stop(signal: NodeJS.Signals = "SIGTERM") {
    child.kill(signal);
    return ended;
  }
  onTestFinished(async () => void (await stop("SIGINT")));

  /** The address and key from the start-up text. */
  async function serving() {
    while (!/Try it:\n.*\n/.test(output.stdout)) {
      const result = await Promise.race([once(child.stdout, "data"), ended]);
      if ("code" in result) throw new Error(`Ended with ${result.code} before serving:\n${result.stderr}`);
    }
    const field = (label: string) => new RegExp(`${label} +(\\S+)`).exec(output.stdout)![1]!;
    return { url: field("S3 address"), key: { id: field("Access key"), secret: field("Secret key") } };
  }

  return { output, ended, serving, stop };
}
