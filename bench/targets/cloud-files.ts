import { type Endpoint, open, send, sendAll, storeAll } from "../client.js";
import { newBucketName } from "./s3.js";
import type { Target, TargetStarter } from "./target.js";

export interface CloudFilesService {
  authUrl: string;
  user: string;
  key: string;
}

export async function logIn({ authUrl, user, key }: CloudFilesService, container: string): Promise<Endpoint> {
  const { origin, pathname } = new URL(authUrl);
  const headers = { "x-auth-user": user, "x-auth-key": key };
  const { request, reply } = open(origin, { method: "GET", path: pathname, headers });
  request.end();
  const { "x-storage-url": storageUrl, "x-auth-token": token } = (await reply).resume().headers;
  if (!storageUrl || !token) throw new Error(`${authUrl} gave no storage URL or no token.`);
  const storage = new URL(String(storageUrl));
  return { url: storage.origin, bucket: container, session: { accountPath: storage.pathname, token: String(token) } };
}

export async function removeContainer(endpoint: Endpoint): Promise<void> {
  for (let page = await send(endpoint, { method: "GET" }); page; page = await send(endpoint, { method: "GET" })) {
    const keys = page.trimEnd().split("\n");
    await sendAll(
      endpoint,
      keys.map((key) => ({ method: "DELETE", key })),
    );
  }
  await send(endpoint, { method: "DELETE" });
}

/** Works in a new container, which `stop` empties and removes. */
export async function cloudFilesTarget(name: string, service: CloudFilesService): Promise<Target> {
  const endpoint = await logIn(service, newBucketName());
  await send(endpoint, { method: "PUT", body: "" });
  return {
    name,
    api: "cloudFiles",
    endpoint,
    writable: true,
    store: (objects) => storeAll(endpoint, objects),
    stop: () => removeContainer(endpoint),
  };
}

export function parseSwiftTarget(text: string): TargetStarter {
  const [name, authUrl = "", user, key, ...extra] = text.split(",");
  if (!name || !/^https?:\/\/[^/]+\/./.test(authUrl) || !user || !key || extra.length > 0) {
    throw new Error("--swift-target takes NAME,AUTH_URL,USER,KEY, with a URL such as http://127.0.0.1:8080/auth/v1.0.");
  }
  return () => cloudFilesTarget(name, { authUrl, user, key });
}
