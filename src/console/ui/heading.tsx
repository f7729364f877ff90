import type { ComponentChildren, VNode } from "preact";
import { useEffect } from "preact/hooks";
import { linkTo } from "../route.js";
import { Name, visible } from "./name.js";

/** A page's title, with its buttons. */
export function Heading({ title, children }: { title: string; children?: ComponentChildren }): VNode {
  useEffect(() => {
    document.title = `${visible(title)} · Cistern`;
  }, [title]);
  return (
    <div class="bar heading">
      <h1 class="grow">
        <Name text={title} />
      </h1>
      {children}
    </div>
  );
}

export function Breadcrumbs({ bucket, folder = "" }: { bucket: string; folder?: string }): VNode {
  const names = folder.split("/").slice(0, -1);
  return (
    <nav class="crumbs" aria-label="Folders">
      <a href={linkTo({ page: "buckets" })}>Buckets</a>
      {[bucket, ...names].map((name, depth) => {
        const prefix = names
          .slice(0, depth)
          .map((above) => `${above}/`)
          .join("");
        return (
          <span key={prefix}>
            <a href={linkTo({ page: "objects", bucket, prefix })}>
              <Name text={name} />
            </a>
          </span>
        );
      })}
    </nav>
  );
}
