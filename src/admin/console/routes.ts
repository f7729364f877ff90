import type { HttpResponse } from "../../http/types.js";
import type { Call, OpenCall } from "./call.js";
import { getContent } from "./content.js";
import { getActivity, getBucketFigures } from "./figures.js";
import { CONSOLE_PATH } from "./protocol.js";
import { relayToAdmin, relayToCdn, relayToS3 } from "./relay.js";
import type { Companion } from "./sessions.js";
import { createLink } from "./share.js";
import { getSession, signIn, signOut } from "./sign-in.js";

export type Route = { method: string; path: string } & (
  | { needs: "nothing"; handle(call: OpenCall): Promise<HttpResponse> }
  | { needs: Companion; handle(call: Call): Promise<HttpResponse> }
);

const relayed = (path: string, handle: (call: Call) => Promise<HttpResponse>): Route[] =>
  ["GET", "HEAD", "PUT", "POST", "DELETE"].map((method) => ({ method, path, needs: "proof", handle }));

export const ROUTES: Route[] = [
  { method: "POST", path: `${CONSOLE_PATH}/session`, needs: "nothing", handle: signIn },
  { method: "GET", path: `${CONSOLE_PATH}/session`, needs: "proof", handle: getSession },
  { method: "DELETE", path: `${CONSOLE_PATH}/session`, needs: "proof", handle: signOut },
  { method: "GET", path: `${CONSOLE_PATH}/bucket`, needs: "proof", handle: getBucketFigures },
  { method: "GET", path: `${CONSOLE_PATH}/activity`, needs: "proof", handle: getActivity },
  { method: "POST", path: `${CONSOLE_PATH}/link`, needs: "proof", handle: createLink },
  { method: "GET", path: `${CONSOLE_PATH}/content`, needs: "ticket", handle: getContent },
  ...relayed(`${CONSOLE_PATH}/s3`, relayToS3),
  ...relayed(`${CONSOLE_PATH}/cdn`, relayToCdn),
  ...relayed(`${CONSOLE_PATH}/admin`, relayToAdmin),
];
