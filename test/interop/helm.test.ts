// Renders the chart, and starts servers as its pods would be started. Needs helm and kubernetes-validate.
import { randomUUID } from "node:crypto";
import { mkdir, mkdtemp, readdir, readFile, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { parse, parseAllDocuments } from "yaml";
import { freePorts } from "../../dist/bench/targets/child.js";
import { startProgram } from "../server/program.js";
import { runProgram } from "../support/programs.js";
import { readText, sdk } from "../support/s3.js";
import { ROOT_KEY, scratchFolder, startTestServer } from "../support/server.js";

const CHART = "ops/helm/cistern";
const DEFAULT_PORT = 9981;
const OLDEST_KUBERNETES = /kubeVersion: ">=(\d+\.\d+)/.exec(await readFile(join(CHART, "Chart.yaml"), "utf8"))![1];

const KEY = { id: "CHARTKEY", secret: 'a "secret": with $ and # from the chart' };
const METRICS_TOKEN = "a-token-for-the-metrics";
const SERVER = { image: "cistern:test", secrets: { accessKey: KEY.id, secretKey: KEY.secret }, buckets: ["uploads"] };
const GATEWAYS = {
  ...SERVER,
  shape: "gateways",
  replicas: 2,
  secrets: { existing: "own-keys" },
  metrics: true,
  driver: { endpoint: "http://127.0.0.1:1" },
};
const EVERY_OPTION = {
  imagePullSecrets: ["pull"],
  serviceAccount: "storage",
  trustedProxies: ["10.42.0.0/16"],
  settings: { domain: "s3.example.com", requestMemoryBytes: 64 * 1024 * 1024 },
  volume: { storageClass: "fast" },
  ingress: {
    hosts: { s3: "s3.example.com", cloudfiles: "files.example.com", admin: "console.example.com" },
    className: "traefik",
    annotations: { "example.com/limit": "0" },
    tlsSecret: "certificate",
  },
  podAnnotations: { "example.com/team": "storage" },
  nodeSelector: { disk: "ssd" },
  tolerations: [{ key: "storage", operator: "Exists" }],
  affinity: { podAntiAffinity: {} },
};

const scratch = await scratchFolder();
afterAll(() => rm(scratch, { recursive: true, force: true }));

async function scratchFile(text: string) {
  const path = join(scratch, `${randomUUID()}.yaml`);
  await writeFile(path, text);
  return path;
}

async function helm(args: string[], values: object) {
  const file = await scratchFile(JSON.stringify(values));
  return (await runProgram("helm", [...args, CHART, "--values", file], { HOME: scratch })).stdout;
}

async function render(values: object) {
  const objects = parseAllDocuments(await helm(["template", "cistern"], values)).map((document) => document.toJS());
  const find = (...kinds: string[]) => objects.find(({ kind }) => kinds.includes(kind));
  return { objects, find, pod: find("StatefulSet", "Deployment").spec.template };
}

/** Does the kubelet's part, with the mounts in a folder and the ports moved to free ones on loopback. */
async function startPod({ objects, pod }, root: string) {
  const [container] = pod.spec.containers;
  for (const { name, mountPath } of container.volumeMounts) {
    const folder = join(root, mountPath);
    await mkdir(folder, { recursive: true });
    const { secret, persistentVolumeClaim } = pod.spec.volumes.find((volume) => volume.name === name);
    if (persistentVolumeClaim) await mkdir(join(folder, "lost+found"), { recursive: true });
    if (!secret) continue;
    const { data } = objects.find(({ kind, metadata }) => kind === "Secret" && metadata.name === secret.secretName);
    for (const { key, path } of secret.items ?? Object.keys(data).map((key) => ({ key, path: key }))) {
      await writeFile(join(folder, path), data[key], "base64");
    }
  }

  const first = await freePorts(container.ports.length);
  const urlOf = (port: string) =>
    `http://127.0.0.1:${first + container.ports.find(({ name }) => name === port).containerPort - DEFAULT_PORT}`;
  const env = {
    ...Object.fromEntries(container.env.map(({ name, value }) => [name, value.replace(/^\//, `${root}/`)])),
    TMPDIR: join(root, "tmp"),
    CISTERN_PORT: String(first),
  };
  const program = startProgram(process.execPath, ["dist/src/cli/bin.cjs", "serve"], { env });
  await program.serving();
  expect(program.output.stderr).not.toContain("CISTERN_");

  async function probe(kind: string) {
    const { port, path } = container[`${kind}Probe`].httpGet;
    return (await fetch(urlOf(port) + path)).status;
  }
  const probes = () => Promise.all(["startup", "liveness", "readiness"].map(probe));
  return { ...program, urlOf, probe, probes, s3: sdk(urlOf("s3"), KEY) };
}

const podFolder = () => mkdtemp(join(scratch, "pod-"));

const [manualsServer, manualsGateways] = [
  ...(await readFile("docs/containers.md", "utf8")).matchAll(/^```yaml\n(.*?)^```/gms),
].map(([, text]) => parse(text));

test.each([
  ["a server", { ...SERVER, ...EVERY_OPTION }],
  ["gateways", { ...GATEWAYS, ...EVERY_OPTION }],
  ["the manual's server", manualsServer],
  ["the manual's gateways", { ...manualsServer, ...manualsGateways }],
])("Helm and Kubernetes's schemas accept %s", async (_, values) => {
  expect(await helm(["lint", "--strict"], values)).toContain("0 chart(s) failed");
  const manifests = await helm(["template", "cistern"], values);
  const file = await scratchFile(manifests);
  for (const version of [[], ["-k", OLDEST_KUBERNETES]]) {
    const { stdout } = await runProgram("kubernetes-validate", ["--strict", ...version, file]);
    expect(stdout.match(/ passed for /g)).toHaveLength(parseAllDocuments(manifests).length);
  }
});

test("a server passes its probes, drains at a stop, and finds its objects again", async () => {
  const release = await render({ ...SERVER, ...EVERY_OPTION, drainSeconds: 3600, driver: { cacheBytes: 0 } });
  const root = await podFolder();
  const first = await startPod(release, root);
  expect(await first.probes()).toEqual([200, 200, 200]);
  await first.s3.putObject({ Bucket: "uploads", Key: "hello", Body: "from the chart" });
  expect((await readdir(join(root, "data"))).sort()).toEqual(["cistern", "lost+found"]);
  // An ingress controller keeps idle connections longer than uWebSockets.js does.
  expect((await fetch(`${first.urlOf("s3")}/~config`)).headers.get("keep-alive")).toMatch(/^timeout=1[12]\d$/);

  void first.stop("SIGTERM");
  await expect.poll(() => first.probe("readiness"), { timeout: 60_000 }).toBe(503);
  expect(await first.probe("liveness")).toBe(200);
  expect((await first.stop("SIGINT")).code).toBe(0);

  const second = await startPod(release, root);
  expect(await readText(second.s3, "uploads", "hello")).toBe("from the chart");
});

test("gateways share their objects, and stay alive without their backend", async () => {
  const backend = await startTestServer({ threads: 1 });
  onTestFinished(backend.close);
  const release = await render({ ...GATEWAYS, driver: { endpoint: backend.url } });
  const keys = {
    ...SERVER.secrets,
    backendAccessKey: ROOT_KEY.id,
    backendSecretKey: ROOT_KEY.secret,
    metricsToken: METRICS_TOKEN,
  };
  const data = Object.fromEntries(Object.entries(keys).map(([name, value]) => [name, btoa(value)]));
  release.objects.push({ kind: "Secret", metadata: { name: GATEWAYS.secrets.existing }, data });
  expect(release.find("PersistentVolumeClaim")).toBeUndefined();

  const pods = await Promise.all([0, 1].map(async () => startPod(release, await podFolder())));
  for (const pod of pods) expect(await pod.probes()).toEqual([200, 200, 200]);
  await pods[0].s3.putObject({ Bucket: "uploads", Key: "hello", Body: "through a gateway" });
  expect(await readText(pods[1].s3, "uploads", "hello")).toBe("through a gateway");
  const scrape = await fetch(`${pods[0].urlOf("admin")}/metrics`, {
    headers: { authorization: `Bearer ${METRICS_TOKEN}` },
  });
  expect(scrape.status).toBe(200);

  await backend.server.close();
  for (const pod of pods) expect(await pod.probes()).toEqual([200, 200, 503]);
});

test("each host leads to its port of the pods", async () => {
  const { find, pod } = await render({ ...SERVER, ...EVERY_OPTION });
  const [ingress, service] = [find("Ingress"), find("Service")];
  expect(pod.metadata.labels).toMatchObject(service.spec.selector);
  const routes = ingress.spec.rules.map(({ host, http }) => {
    const wanted = http.paths[0].backend.service;
    expect(wanted.name).toBe(service.metadata.name);
    const { targetPort } = service.spec.ports.find(({ name }) => name === wanted.port.name);
    return [host, pod.spec.containers[0].ports.find(({ name }) => name === targetPort).containerPort];
  });
  expect(Object.fromEntries(routes)).toEqual({
    "s3.example.com": 9981,
    "*.s3.example.com": 9981,
    "files.example.com": 9982,
    "console.example.com": 9983,
  });
  expect((await render(SERVER)).find("Ingress")).toBeUndefined();
});

test("a pod has time to stop, and is replaced when a setting or a key changes", async () => {
  const changes = [{}, { stopTimeoutSeconds: 600 }, { secrets: { ...SERVER.secrets, secretKey: "another" } }];
  const pods = await Promise.all(changes.map(async (change) => (await render({ ...SERVER, ...change })).pod));
  expect(new Set(pods.map(({ metadata }) => metadata.annotations["checksum/settings"])).size).toBe(changes.length);
  expect(pods.map(({ spec }) => spec.terminationGracePeriodSeconds)).toEqual([40, 620, 40]);
});

test("gateways that take a role ask for no backend key", async () => {
  const driver = { ...GATEWAYS.driver, credentials: "chain" };
  const { pod } = await render({ ...SERVER, shape: "gateways", driver, serviceAccount: "with-role" });
  expect(pod.spec.serviceAccountName).toBe("with-role");
  expect(JSON.stringify(pod)).not.toMatch(/backend/i);
});

test("a claim of the user's own is used, and none is made", async () => {
  const { find, pod } = await render({ ...SERVER, volume: { existingClaim: "mine" } });
  expect(find("PersistentVolumeClaim")).toBeUndefined();
  expect(pod.spec.volumes).toContainEqual({ name: "data", persistentVolumeClaim: { claimName: "mine" } });
});

test.each([
  [{ replicas: 2 }, "One server owns a volume"],
  [{ image: "" }, "Set image"],
  [{ secrets: {} }, "Set secrets.accessKey"],
  [{ shape: "gateways", driver: GATEWAYS.driver }, "Set secrets.backendAccessKey"],
  [{ ...GATEWAYS, driver: {} }, "Set driver.endpoint"],
  [{ volume: { size: "100GB" } }, "size"],
  [{ secrets: { ...SERVER.secrets, existing: "own-keys" } }, "cannot be given together"],
  [{ secrets: { ...SERVER.secrets, metricsToken: METRICS_TOKEN } }, "would not be used"],
  [{ settings: { port: 9000 } }, "settings.port is the chart's to set"],
  [{ ingress: { hosts: { s3: "example.com", admin: "example.com" } } }, "a host of its own"],
  [{ replicaCount: 2 }, "replicaCount"],
])("%j is refused", async (change, message) => {
  await expect(render({ ...SERVER, ...change })).rejects.toThrow(message);
});
