import type { HttpResponse } from "../../http/types.js";
import { encodePath } from "../../http/url.js";
import type { Call } from "../call.js";
import { purgeEdges } from "../edges.js";
import { prepareMail } from "../mail.js";
import { publicationReply } from "../publication-headers.js";
import { findPublication, required } from "../publications.js";
import { deliveryPath, objectTag, publicUrls } from "../urls.js";

/** Purges an object, or with no key its whole container. Neither has to exist any more, or to be enabled. */
export async function purge(call: Call): Promise<HttpResponse> {
  const { store, settings, http, address } = call;
  const sendMail = prepareMail(settings.smtp, http.headers["x-purge-email"], store.log);
  const publication = required(await findPublication(store.driver, address));
  const { id } = publication;
  const { key } = address;
  const rest = `/${encodePath(key)}`;
  await purgeEdges(settings.edges, { path: deliveryPath(id) + rest, tag: key ? objectTag(id, key) : id }, store.log);

  const container = `the container ${JSON.stringify(address.container)}`;
  const what = key ? `The object ${JSON.stringify(key)} in ${container}` : `Everything in ${container}`;
  await sendMail?.(`${what} has been purged from the CDN.\n\n${publicUrls(call, id).plain}${rest}\n`);
  return publicationReply(call, 204, publication);
}
