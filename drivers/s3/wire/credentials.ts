import { messageOf } from "../../../src/base/errors.js";
import type { BackendOptions } from "../options.js";
import { unavailable } from "./errors.js";

export interface Identity {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string;
}

export interface Credentials {
  get(): Promise<Identity>;
  /** After the backend has called `refused` expired. Resolves with whether there are others now. */
  renew(refused: Identity): Promise<boolean>;
}

/** However often the backend refuses, the source of credentials is asked no more often than this. */
const MIN_RENEWAL_MS = 1000;

/** Nothing of the SDK's chain is loaded, and no place of it is asked, unless the configuration names it. */
function fromChain({ region, timeoutSeconds }: BackendOptions): Credentials {
  const timeoutMs = timeoutSeconds * 1000;
  const provider = import("@aws-sdk/credential-provider-node").then(({ defaultProvider }) =>
    defaultProvider({
      clientConfig: { region, requestHandler: { connectionTimeout: timeoutMs, socketTimeout: timeoutMs } },
    }),
  );
  const ask = async (forceRefresh: boolean): Promise<Identity> => {
    try {
      return await (await provider)({ forceRefresh });
    } catch (error) {
      throw unavailable(`the AWS SDK finds no credentials: ${messageOf(error)}`, "lasting");
    }
  };
  let renewal: { at: number; done: Promise<unknown> } | undefined;
  return {
    get: () => ask(false),
    async renew(refused) {
      const isReplaced = async (): Promise<boolean> => {
        const { accessKeyId, sessionToken } = await ask(false);
        return accessKeyId !== refused.accessKeyId || sessionToken !== refused.sessionToken;
      };
      if (await isReplaced()) return true;
      if (!renewal || performance.now() - renewal.at > MIN_RENEWAL_MS)
        renewal = { at: performance.now(), done: ask(true) };
      await renewal.done;
      return isReplaced();
    },
  };
}

export function credentialsFor(options: BackendOptions): Credentials {
  if (options.credentials === "chain") return fromChain(options);
  const { key = "", secret = "", sessionToken } = options;
  const identity = Promise.resolve({ accessKeyId: key, secretAccessKey: secret, sessionToken });
  return { get: () => identity, renew: async () => false };
}
