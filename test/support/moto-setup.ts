import { spawn } from "node:child_process";
import { once } from "node:events";

/** `moto-python` is a Python that has moto. */
export default async function setup() {
  const env = { PATH: process.env.PATH, AWS_EC2_METADATA_DISABLED: "true" };
  const moto = spawn("moto-python", ["test/support/serve-moto.py"], { env, stdio: ["pipe", "pipe", "inherit"] });
  const [port] = await Promise.race([once(moto.stdout, "data"), once(moto, "exit").then(() => [])]).catch(() => []);
  if (!port) throw new Error("moto did not start. .ci/run shows how to install it, as the command moto-python.");
  process.env.MOTO_CONTROL_PORT = String(port).trim();
  return () => void moto.stdin.end();
}
