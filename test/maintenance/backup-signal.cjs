// Loaded into a command. It signals its own process before the Nth change on disk that matches: AT="SIGKILL N pattern".
const fs = require("node:fs");
const { syncBuiltinESMExports } = require("node:module");

const [signal, count, ...words] = process.env.AT.split(" ");
const pattern = new RegExp(words.join(" "));
let left = Number(count);

function watch(owner, name) {
  const real = owner[name];
  owner[name] = (...args) => {
    if (pattern.test(`${name} ${args.join(" ")}`) && --left === 0) {
      fs.writeSync(2, `${signal}\n`);
      process.kill(process.pid, signal);
    }
    return real(...args);
  };
}

for (const name of ["open", "writeFile", "copyFile", "mkdir", "rename", "rm", "unlink"]) watch(fs.promises, name);
// A recursive removal calls the first two.
for (const name of ["unlink", "rmdir", "linkSync", "mkdirSync"]) watch(fs, name);
syncBuiltinESMExports();
