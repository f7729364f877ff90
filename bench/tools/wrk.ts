import { execFile } from "node:child_process";
import { writeFile } from "node:fs/promises";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { hasCode } from "../../src/base/errors.js";
import { answerOf, leastBytes } from "./expectation.js";
import { type Load, type LoadTool, REPLY_TIMEOUT_SECONDS } from "./tool.js";

const CORES_PER_THREAD = 4;
const MAX_SECURE_BODY_BYTES = 256 * 1024;

// wrk does not say which request a reply answers, so a reply must match one of those that are in flight.
const SCRIPT = `
local threads, requests, answers, awaited, cursor = {}, {}, {}, {}, 0
wrong, first_wrong = 0, ""

function setup(thread)
  thread:set("share", #threads)
  table.insert(threads, thread)
end

function init(args)
  local file = assert(io.open(args[1] .. share, "rb"))
  for line in file:lines() do
    local request_length, answer_length = line:match("(%d+) (%d+)")
    table.insert(requests, file:read(tonumber(request_length)))
    table.insert(answers, file:read(tonumber(answer_length)) or "")
  end
  file:close()
  -- Without this function wrk keeps no body, and counts the statuses from 400 up itself.
  if args[2] == "status" then response = nil end
end

function request()
  cursor = cursor % #requests + 1
  local answer = answers[cursor]
  awaited[answer] = (awaited[answer] or 0) + 1
  return requests[cursor]
end

local function claim(answer)
  local count = awaited[answer] or 0
  if count > 0 then awaited[answer] = count - 1 end
  return count > 0
end

local function etag_of(headers)
  for name, value in pairs(headers) do
    if name:lower() == "etag" then return (value:gsub('"', "")) end
  end
end

local function names_in(listing)
  local names = {}
  for _, tags in ipairs({ { "<Key>", "<Key>" }, { "<CommonPrefixes>", "<Prefix>" } }) do
    local at = listing:find(tags[1], 1, true)
    while at do
      local _, opened = listing:find(tags[2], at, true)
      local closed = opened and listing:find("<", opened, true)
      if not closed then break end
      names[#names + 1] = listing:sub(opened + 1, closed - 1)
      at = listing:find(tags[1], closed, true)
    end
  end
  return #names > 0 and table.concat(names, "\\n")
end

function response(status, headers, body)
  if status < 300 and (claim(body) or claim(body == "" and etag_of(headers) or names_in(body))) then return end
  wrong = wrong + 1
  if wrong == 1 then first_wrong = status .. ": " .. body:sub(1, 300) end
end

function done(summary, latency)
  local wrong, errors = 0, summary.errors
  for _, thread in ipairs(threads) do
    wrong = wrong + thread:get("wrong")
    io.stderr:write(thread:get("first_wrong"))
  end
  print(string.format(
    '{"replies":%d,"microseconds":%d,"bytes":%.0f,"refused":%d,"wrong":%d,"failed":%d,"p50":%d,"p99":%d}',
    summary.requests, summary.duration, summary.bytes, errors.status, wrong,
    errors.connect + errors.read + errors.write + errors.timeout,
    latency:percentile(50), latency:percentile(99)))
end
`;

type Summary = Record<"replies" | "microseconds" | "bytes" | "refused" | "wrong" | "failed" | "p50" | "p99", number>;

/** A line with two lengths, then the request as it goes on the wire, then the expected answer. */
function toRecord({ method, path, headers, body, expected }: Load["requests"][number]): string {
  const length = body === undefined ? {} : { "content-length": Buffer.byteLength(body) };
  const lines = Object.entries({ ...headers, ...length }).map(([name, value]) => `${name}: ${value}\r\n`);
  const request = `${method} ${path} HTTP/1.1\r\n${lines.join("")}\r\n${body ?? ""}`;
  const answer = answerOf(expected);
  return `${Buffer.byteLength(request)} ${Buffer.byteLength(answer)}\n${request}${answer}`;
}

export async function runWrk({
  url,
  requests,
  connections,
  seconds,
  folder,
  check = "full",
}: Load): ReturnType<LoadTool> {
  // When a first write has to wait, wrk asks for the next request and goes on in the middle of that one.
  if (url.startsWith("https:") && requests.some(({ body = "" }) => body.length > MAX_SECURE_BODY_BYTES))
    throw new Error("Over HTTPS wrk garbles bodies of this size. Use --tool autocannon.");
  // wrk drops the connections that do not divide among its threads.
  let threads = Math.ceil(availableParallelism() / CORES_PER_THREAD);
  while (connections % threads !== 0) threads--;

  const script = join(folder, "load.lua");
  const shares = join(folder, "requests-");
  await writeFile(script, SCRIPT);
  for (let share = 0; share < threads; share++) {
    // Synced now, so that the kernel does not write it out in the middle of the turn.
    const records = requests.filter((_, index) => index % threads === share).map(toRecord);
    await writeFile(shares + share, records.join(""), { flush: true });
  }

  const flags = [`-t${threads}`, `-c${connections}`, `-d${seconds}s`, `--timeout=${REPLY_TIMEOUT_SECONDS}s`];
  const { stdout, stderr } = await promisify(execFile)("wrk", [...flags, "-s", script, url, "--", shares, check]).catch(
    (error: unknown) => {
      throw hasCode(error, "ENOENT") ? new Error("wrk could not be run. Install it (apt install wrk).") : error;
    },
  );
  const line = stdout.split("\n").find((candidate) => candidate.startsWith("{"));
  if (!line) throw new Error(`wrk gave no summary: ${stdout}${stderr}`);
  const { replies, microseconds, bytes, refused, wrong, failed, p50, p99 } = JSON.parse(line) as Summary;
  if (wrong > 0) throw new Error(`${wrong} of ${replies} replies were wrong. The first gave ${stderr}`);
  if (refused > 0) throw new Error(`${refused} of ${replies} replies had an error status.`);
  const least = requests.reduce((fewest, { expected }) => Math.min(fewest, leastBytes(expected)), Infinity);
  if (bytes < replies * least) throw new Error(`${replies} replies of ${least} bytes came to only ${bytes} bytes.`);
  if (failed > 0) throw new Error(`${failed} requests failed or timed out.`);
  return { replies, rate: replies / (microseconds / 1e6), p50: p50 / 1000, p99: p99 / 1000 };
}
