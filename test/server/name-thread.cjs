// Makes the access log say which thread served a request, in the place of its method.
const { threadId } = require("node:worker_threads");
const fs = require("node:fs");

const { writeSync } = fs;
fs.writeSync = (descriptor, text, ...rest) => {
  if (descriptor !== 2 || typeof text !== "string") return writeSync(descriptor, text, ...rest);
  writeSync(descriptor, text.replace('"method":"GET"', `"method":"thread ${threadId}"`), ...rest);
  return Buffer.byteLength(text);
};
