import type { Flags } from "../../config/sources.js";
import type { Command, Flag, Given } from "../command.js";
import type { AdminRequest } from "./client.js";

export const CONNECTION_FLAGS: Record<string, Flag> = {
  url: { value: "URL", help: "the admin listener (default: as the configuration says)" },
  config: { short: "f", value: "FILE", help: "the server's configuration file" },
  data: { value: "DIR", help: "the data folder that holds the root key (default ./data)" },
  port: { value: "PORT", help: "the server's S3 port" },
  "access-key": { value: "ID", help: "a root key" },
  "secret-key": { value: "SECRET", help: "its secret; CISTERN_SECRET_KEY keeps it out of the process list" },
  json: { help: "print the reply as JSON" },
};

interface AdminCommand<Reply> extends Pick<Command, "summary" | "operands"> {
  flags?: Record<string, Flag>;
  request(flags: Flags, given: Given): AdminRequest;
  show(reply: Reply): string;
}

/** A command that is one request to the admin API. */
export function adminCommand<Reply>({ request, show, flags: own, ...described }: AdminCommand<Reply>): Command {
  return {
    ...described,
    flags: { ...own, ...CONNECTION_FLAGS },
    async run(flags, given) {
      const { askServer } = await import("./client.js");
      const reply = await askServer(flags, request(flags, given));
      console.log(given.switches.has("json") ? JSON.stringify(reply, null, 2) : show(reply as Reply));
    },
  };
}
