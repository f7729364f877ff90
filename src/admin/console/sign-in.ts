import { z } from "zod";
import { isAdministrator } from "../../access/accounts.js";
import { readWhole } from "../../base/bytes.js";
import { sameSecret } from "../../base/digests.js";
import { StoreError } from "../../base/errors.js";
import type { HttpResponse } from "../../http/types.js";
import { parseInput } from "../call.js";
import { jsonReply, parseJson } from "../json.js";
import { cloudFilesUrl, s3Url } from "./addresses.js";
import type { Call, OpenCall } from "./call.js";
import type { Session, SignedIn } from "./protocol.js";
import { companionOf } from "./sessions.js";
import { limitFailures } from "./sign-in-limit.js";

const MAX_BODY_BYTES = 4096;

const credentials = z.strictObject({ keyId: z.string(), secret: z.string() });

function describe(call: Call): Session {
  const { key, config, version } = call;
  return {
    keyId: key.id,
    account: key.account.name,
    isAdministrator: isAdministrator(key),
    mayChangeBuckets: !key.limits,
    mayChangeObjects: !key.limits?.readOnly,
    ticket: companionOf(call, "ticket"),
    server: { version, region: config.region, s3Url: s3Url(call), cloudFilesUrl: cloudFilesUrl(call) },
  };
}

export async function signIn(call: OpenCall): Promise<HttpResponse> {
  const { http, store, sessions } = call;
  const address = http.peerAddress();
  const { keyId, secret } = parseInput({ input: parseJson(await readWhole(http.body, MAX_BODY_BYTES)) }, credentials);
  const key = limitFailures(call.failedSignIns, { address, now: Date.now() }, () => {
    const found = store.accounts.findKey(keyId);
    return found && sameSecret(secret, found.secret) ? found : undefined;
  });
  if (!key) {
    // What was typed as the key stays out of the log: it may be a secret in the wrong field.
    store.log.warn({ address }, "A sign-in to the console failed");
    throw new StoreError("Unauthorized", "The access key or the secret key is wrong. Check both and try again.");
  }
  store.log.info({ address, by: key.id }, "A user signed in to the console");
  const holder = sessions.begin(key);
  const signedIn: SignedIn = { proof: companionOf(holder, "proof"), session: describe({ ...call, ...holder }) };
  return jsonReply(200, signedIn, { "set-cookie": sessions.cookie(http, holder.token) });
}

export async function getSession(call: Call): Promise<HttpResponse> {
  return jsonReply(200, describe(call));
}

export async function signOut({ http, sessions }: Call): Promise<HttpResponse> {
  return jsonReply(200, {}, { "set-cookie": sessions.cookie(http) });
}
