import type { HttpResponse } from "../../http/types.js";
import type { Call } from "../call.js";
import { publicationReply, requestedChange } from "../publication-headers.js";
import { changePublication, findPublication, publish, required } from "../publications.js";

export async function enableContainer(call: Call): Promise<HttpResponse> {
  const { before, after } = await publish(call.store.driver, call.address, requestedChange(call.http.headers));
  const created = !before || (after.enabled && !before.enabled);
  return publicationReply(call, created ? 201 : 202, after);
}

export async function headContainer(call: Call): Promise<HttpResponse> {
  return publicationReply(call, 204, required(await findPublication(call.store.driver, call.address)));
}

export async function updateContainer(call: Call): Promise<HttpResponse> {
  const change = requestedChange(call.http.headers);
  return publicationReply(call, 204, await changePublication(call.store.driver, call.address, change));
}
