import type { Command } from "./command.js";

export const serve: Command = {
  summary: "run the object store",
  flags: {
    config: { short: "f", value: "FILE", help: "read settings from a JSON file" },
    data: { value: "DIR", help: "the data folder (default ./data)" },
    host: { value: "ADDRESS", help: "the address to listen on (default 127.0.0.1)" },
    port: {
      value: "PORT",
      help: "the S3 port (default 9981; 0 takes a free one); Cloud Files and admin take the next two",
    },
    threads: { value: "N", help: "threads that serve requests (default one per usable core)" },
    http: { value: "uws|node", help: "the HTTP server (default uws where it loads)" },
  },

  async run(flags) {
    // Loaded here, so that --help and --version need no native module.
    const { loadConfig } = await import("../config/sources.js");
    const { launch } = await import("../server/launch.js");
    const { createLogger, logProcessWarnings } = await import("../server/logger.js");
    const { banner } = await import("./banner.js");

    const config = await loadConfig(flags, process.env);
    logProcessWarnings(createLogger(config.logLevel));
    const interrupted = whenSignalled("SIGINT");
    const terminated = whenSignalled("SIGTERM");
    const launching = launch(config);
    process.on("SIGHUP", () =>
      launching.then(
        (running) => running.reloadCertificate(),
        () => {},
      ),
    );
    const server = await launching;
    console.log(banner(server, config));

    const failure = await Promise.race([interrupted, terminated.then(() => server.drain()), server.failed]);
    await server.close();
    if (failure) throw failure;
  },
};

/** The handlers stay: under `npm start` one Ctrl-C arrives twice, and the second must not cut the stop short. */
function whenSignalled(signal: NodeJS.Signals): Promise<undefined> {
  return new Promise((resolve) => {
    process.on(signal, () => resolve(undefined));
  });
}
