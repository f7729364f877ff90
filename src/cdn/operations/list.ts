import { compareNames } from "../../base/names.js";
import { type Entry, listingLimit, listingResponse, listingType } from "../../http/listings.js";
import type { HttpResponse } from "../../http/types.js";
import { parseQuery } from "../../http/url.js";
import type { Call } from "../call.js";
import { capitalized } from "../publication-headers.js";
import { listPublications, type Publication } from "../publications.js";
import { publicUrls } from "../urls.js";

const RECORDS_PER_READ = 200;

type Listed = Publication & { container: string };

/** Reads on past disabled containers, since clients take a short page for the last. */
async function readPage({ store, address }: Call, query: Map<string, string>): Promise<Listed[]> {
  const limit = listingLimit(query);
  const enabledOnly = query.get("enabled_only")?.toLowerCase() === "true";
  const prefix = query.get("prefix") ?? "";
  const end = query.get("end_marker");
  const page: Listed[] = [];
  let after = query.get("marker") ?? "";
  while (page.length < limit) {
    const wanted = enabledOnly ? RECORDS_PER_READ : Math.min(RECORDS_PER_READ, limit - page.length);
    const read = await listPublications(store.driver, address.account, { prefix, after, limit: wanted });
    const inRange = read.filter(({ container }) => !end || compareNames(container, end) < 0);
    page.push(...inRange.filter(({ enabled }) => enabled || !enabledOnly));
    const last = inRange[wanted - 1];
    if (!last) break;
    after = last.container;
  }
  return page.slice(0, limit);
}

/** The guide gives JSON and XML different field names and different spellings of true. */
function entryOf(call: Call, { container, id, enabled, ttl, logRetention }: Listed, json: boolean): Entry {
  const { plain, ssl, streaming } = publicUrls(call, id);
  const [spell, suffix] = json ? [String, "uri"] : [capitalized, "url"];
  return {
    name: container,
    cdn_enabled: spell(enabled),
    ttl,
    log_retention: spell(logRetention),
    [`cdn_${suffix}`]: plain,
    [`cdn_ssl_${suffix}`]: ssl,
    [`cdn_streaming_${suffix}`]: streaming,
  };
}

export async function listContainers(call: Call): Promise<HttpResponse> {
  const query = parseQuery(call.http.query);
  const type = listingType(call.http, query);
  const entries = (await readPage(call, query)).map((listed) => entryOf(call, listed, type === "application/json"));
  return listingResponse(type, { kind: "account", name: call.address.account }, entries);
}
