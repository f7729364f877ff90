import { useEffect, useState } from "preact/hooks";

/** It lives in the address's fragment, where no `..` is resolved and which no server log sees. */
export interface Route {
  page: string;
  bucket?: string;
  prefix?: string;
  key?: string;
  versionId?: string;
}

export function linkTo({ page, ...fields }: Route): string {
  const query = new URLSearchParams(Object.entries(fields).filter(([, value]) => value)).toString();
  return `#/${page}${query && `?${query}`}`;
}

export const go = (route: Route): void => location.assign(linkTo(route));

export function useRoute(): Route {
  const [hash, setHash] = useState(location.hash);
  useEffect(() => {
    const follow = (): void => setHash(location.hash);
    addEventListener("hashchange", follow);
    follow();
    return () => removeEventListener("hashchange", follow);
  }, []);
  const [, page, query] = /^#\/([^?]*)\??(.*)$/.exec(hash) ?? [];
  return { ...Object.fromEntries(new URLSearchParams(query)), page: page || "buckets" };
}

/** The part of a key or prefix up to its last slash. */
export const folderOf = (name: string): string => name.slice(0, name.lastIndexOf("/") + 1);
