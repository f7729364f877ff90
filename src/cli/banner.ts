import { currentDriver } from "../config/current-driver.js";
import type { Config } from "../config/schema.js";
import { rootKeyPath } from "../server/root-key.js";
import type { Server } from "../server/server.js";
import { VERSION } from "../server/version.js";

const ENGINE_NAMES = { uws: "uWebSockets.js", node: "node:http" };

/** What a new user needs for a first request. A secret that the operator chose is never shown. */
export function banner({ addresses, rootKey, engine, isNewStore }: Server, config: Config): string {
  const generated = config.secretID === undefined;
  const secret = generated ? rootKey.secret : "YOUR_SECRET";
  const data = `${config.data}${isNewStore ? " (a new, empty store was made here)" : ""}`;
  return [
    `Cistern ${VERSION} is serving through ${ENGINE_NAMES[engine]}`,
    "",
    `  S3 address  ${addresses.s3}`,
    ...(addresses.cloudFiles ? [`  Cloud Files ${addresses.cloudFiles}/auth/v1.0`] : []),
    ...(addresses.admin ? [`  Console     ${addresses.admin}`] : []),
    ...(currentDriver(config).type === "fs" ? [`  Data        ${data}`] : []),
    `  Access key  ${rootKey.id}`,
    `  Secret key  ${generated ? `${secret} (kept in ${rootKeyPath(config.data)})` : "as configured"}`,
    "",
    "Try it:",
    `  AWS_ACCESS_KEY_ID=${rootKey.id} AWS_SECRET_ACCESS_KEY=${secret} ` +
      `aws --endpoint-url ${addresses.s3} --region ${config.region} s3 mb s3://hello`,
    "",
  ].join("\n");
}
