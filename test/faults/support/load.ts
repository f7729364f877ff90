import { setTimeout as sleep } from "node:timers/promises";
import { type Model, md5, PLAIN, type Slot, VERSIONED, type Version, versionsAfter, type Writer } from "./model.js";
import { type Random, randomSource } from "./random.js";
import { type Client, NoReply, succeed, type Victim, xmlField } from "./victim.js";

const KIB = 1024;
const MIN_PART_BYTES = 5 * KIB * KIB;
const MAX_VERSIONS = 3;
const MAX_KILL_DELAY_MS = 40;

export interface Turn {
  client: Client;
  model: Model;
  writer: Writer;
  random: Random;
}

export async function createBuckets({ s3 }: Client) {
  for (const bucket of [PLAIN, VERSIONED]) await succeed(s3("PUT", `/${bucket}`));
  const enabled = "<VersioningConfiguration><Status>Enabled</Status></VersioningConfiguration>";
  await succeed(s3("PUT", `/${VERSIONED}?versioning`, {}, enabled));
}

async function acknowledged({ model }: Turn, sending) {
  const reply = await succeed(sending);
  model.tally.acknowledged++;
  return reply;
}

async function change(turn: Turn, slot: Slot, after: Version[], sending) {
  slot.inDoubt = after;
  const reply = await acknowledged(turn, sending);
  if (after.length > slot.versions.length && slot.bucket === VERSIONED) after[0].id = reply.headers["x-amz-version-id"];
  slot.versions = after;
  slot.inDoubt = undefined;
}

/** Cloud Files gives no version ids, so it works in the plain bucket only. */
const viaCloudFiles = ({ random }: Turn, slot: Slot) => slot.bucket === PLAIN && random.oneIn(2);
const newLabel = ({ random }: Turn) => random.bytes(8).toString("hex");

const put = (least: number, most: number) => (turn: Turn, slot: Slot) => {
  const { client, random } = turn;
  const body = random.bytes(random.between(least, most));
  const label = newLabel(turn);
  const sending = viaCloudFiles(turn, slot)
    ? client.cloudFiles("PUT", slot.path, { "x-object-meta-label": label }, body)
    : client.s3("PUT", slot.path, { "x-amz-meta-label": label }, body);
  return change(turn, slot, versionsAfter(slot, { size: body.length, md5: md5(body), label }), sending);
};
const putSmall = put(0, 8 * KIB);
const putNearInlineLimit = put(64 * KIB - 2, 64 * KIB + 2);
const putLarge = put(65 * KIB, 600 * KIB);

function copy(turn: Turn, slot: Slot) {
  const source = turn.random.pick(turn.writer.slots);
  const content = source.versions[0]?.content;
  if (!content || source === slot) return putSmall(turn, slot);
  const sending = viaCloudFiles(turn, slot)
    ? turn.client.cloudFiles("PUT", slot.path, { "x-copy-from": source.path })
    : turn.client.s3("PUT", slot.path, { "x-amz-copy-source": source.path });
  return change(turn, slot, versionsAfter(slot, content), sending);
}

function remove(turn: Turn, slot: Slot) {
  if (!slot.versions[0]?.content) return putLarge(turn, slot);
  const api = viaCloudFiles(turn, slot) ? turn.client.cloudFiles : turn.client.s3;
  return change(turn, slot, versionsAfter(slot), api("DELETE", slot.path));
}

function removeVersion(turn: Turn, slot: Slot) {
  const doomed = turn.random.pick(slot.versions);
  const after = slot.versions.filter((version) => version !== doomed);
  return change(turn, slot, after, turn.client.s3("DELETE", `${slot.path}?versionId=${doomed.id}`));
}

async function beginUpload(turn: Turn, slot: Slot) {
  const { writer, client } = turn;
  const label = newLabel(turn);
  writer.uploadInDoubt = slot;
  const reply = await acknowledged(turn, client.s3("POST", `${slot.path}?uploads`, { "x-amz-meta-label": label }));
  writer.uploadInDoubt = undefined;
  writer.upload = { slot, id: xmlField(reply.text(), "UploadId"), label, parts: [] };
}

/** One step. An upload that a crash interrupts goes on afterwards, which is how its parts' bytes get checked. */
async function continueUpload(turn: Turn) {
  const { writer, client, random } = turn;
  const { upload } = writer;
  const { slot, parts, label } = upload;
  const path = `${slot.path}?uploadId=${upload.id}`;
  if (parts.length === 0 || parts.at(-1).length === MIN_PART_BYTES) {
    const isLast = parts.length > 0 || !random.oneIn(8);
    const part = random.bytes(isLast ? random.between(1, 200 * KIB) : MIN_PART_BYTES);
    upload.partInDoubt = part;
    await acknowledged(turn, client.s3("PUT", `${path}&partNumber=${parts.length + 1}`, {}, part));
    upload.partInDoubt = undefined;
    parts.push(part);
    return;
  }
  if (random.oneIn(5)) {
    upload.abortInDoubt = true;
    await acknowledged(turn, client.s3("DELETE", path));
  } else {
    const whole = Buffer.concat(parts);
    const list = parts.map((part, at) => `<Part><PartNumber>${at + 1}</PartNumber><ETag>${md5(part)}</ETag></Part>`);
    const body = `<CompleteMultipartUpload>${list.join("")}</CompleteMultipartUpload>`;
    const after = versionsAfter(slot, { size: whole.length, md5: md5(whole), label });
    await change(turn, slot, after, client.s3("POST", path, {}, body));
  }
  writer.upload = undefined;
}

const OPERATIONS = [putSmall, putSmall, putNearInlineLimit, putLarge, putLarge, copy, copy, remove, beginUpload];

function step(turn: Turn) {
  if (turn.writer.upload) return continueUpload(turn);
  const slot = turn.random.pick(turn.writer.slots);
  return slot.versions.length >= MAX_VERSIONS ? removeVersion(turn, slot) : turn.random.pick(OPERATIONS)(turn, slot);
}

/** Loads the server, and kills it a random moment after it has acknowledged `writes` more, however slow the machine. */
export async function loadAndKill(victim: Victim, client: Client, model: Model, { round, writes }) {
  const enough = model.tally.acknowledged + writes;
  const delay = randomSource(`delay ${round}`).between(0, MAX_KILL_DELAY_MS);
  let killing: Promise<void> | undefined;
  const keepWriting = async (writer: Writer, index: number) => {
    const turn = { client, model, writer, random: randomSource(`writer ${index} in ${round}`) };
    try {
      while (!victim.wasKilled()) {
        await step(turn);
        if (model.tally.acknowledged >= enough) killing ??= sleep(delay).then(victim.kill);
      }
    } catch (error) {
      if (!(error instanceof NoReply && victim.wasKilled())) throw error;
      model.tally.inDoubt++;
    }
  };
  await Promise.all(model.writers.map(keepWriting));
  await killing;
}
