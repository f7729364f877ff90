// The documented example as an ES module, with keys that misbehave.
import example from "../../docs/examples/memory-driver.cjs";

const boom = () => {
  throw new Error("boom");
};
const FAULTS = {
  throws: boom,
  later: () => setTimeout(boom, 5),
  rejects: () => void Promise.resolve().then(boom),
  silent() {},
  twice(callback) {
    callback(200, { "content-length": 0 });
    callback(200, { "content-length": 0 });
  },
};

export function createDriver(options, ready) {
  const driver = example.createDriver(options, ready);
  const read = driver.file_read;
  driver.file_read = (bucket, key, asked, callback) =>
    FAULTS[key] ? FAULTS[key](callback) : read(bucket, key, asked, callback);
  return driver;
}
