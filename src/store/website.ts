/** How a website maps a path to a key or to a redirect. */
import type { Website, WebsiteRedirect } from "../base/bucket-settings.js";

export interface Destination extends Pick<WebsiteRedirect, "protocol" | "host" | "status"> {
  key: string;
}

export const namesFolder = (key: string): boolean => key === "" || key.endsWith("/");

export function documentKey({ indexSuffix = "" }: Website, key: string): string {
  return namesFolder(key) ? key + indexSuffix : key;
}

/** The first rule that fits wins. One that names a status fits only once the request has failed with it. */
export function findRedirect(website: Website, key: string, failedWith?: number): Destination | undefined {
  if (website.redirectAll) return { ...website.redirectAll, key };
  const rule = website.rules?.find(
    ({ prefix = "", errorStatus }) => errorStatus === failedWith && key.startsWith(prefix),
  );
  if (!rule) return undefined;
  const { replaceKey, replacePrefix, ...rest } = rule.redirect;
  const moved = replacePrefix === undefined ? key : replacePrefix + key.slice(rule.prefix?.length ?? 0);
  return { ...rest, key: replaceKey ?? moved };
}
