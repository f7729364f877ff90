import type { Session, SignedIn } from "../../admin/console/protocol.js";
import { hasName } from "./errors.js";
import { PROOF_ITEM, sendForJson } from "./transport.js";

export async function resumeSession(): Promise<{ session?: Session }> {
  if (localStorage.getItem(PROOF_ITEM) === null) return {};
  try {
    return { session: await sendForJson<Session>("session") };
  } catch (error) {
    if (hasName(error, "Unauthorized")) return {};
    throw error;
  }
}

export async function signIn(keyId: string, secret: string): Promise<Session> {
  const body = JSON.stringify({ keyId, secret });
  const { proof, session } = await sendForJson<SignedIn>("session", { method: "POST", body });
  localStorage.setItem(PROOF_ITEM, proof);
  return session;
}

/** Loads the page anew, so that nothing of this user stays in memory for the next. */
export async function signOut(): Promise<void> {
  // Should the server be out of reach, the cookie stays, but opens nothing without the proof.
  const ending = sendForJson("session", { method: "DELETE" }).catch(() => undefined);
  // At once, so that no request sets out after the cookie has gone.
  localStorage.removeItem(PROOF_ITEM);
  await ending;
  location.assign("/");
}
