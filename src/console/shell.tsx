import type { VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";

import { Accounts } from "./pages/accounts/accounts.js";
import { Activity } from "./pages/activity/activity.js";
import { Buckets } from "./pages/buckets.js";
import { Connect } from "./pages/connect.js";
import { ObjectPage } from "./pages/object/object.js";
import { Browser } from "./pages/objects/browser.js";
import { Settings } from "./pages/settings/settings.js";
import { linkTo, type Route, useRoute } from "./route.js";
import { useSession } from "./session-context.js";
import { SignOut } from "./sign-out.js";
import { focusContent } from "./ui/focus.js";
import { Empty } from "./ui/states.js";
import { ThemeChoice } from "./ui/theme.js";
import { UploadPanel } from "./uploads/panel.js";

const SECTIONS = [
  { page: "buckets", label: "Buckets", forRoot: false },
  { page: "accounts", label: "Accounts", forRoot: true },
  { page: "activity", label: "Activity", forRoot: true },
  { page: "connect", label: "Connect", forRoot: false },
];

function Page({ route: { page, bucket, prefix = "", key, versionId } }: { route: Route }): VNode {
  const { isAdministrator } = useSession();
  if (page === "buckets") return <Buckets />;
  if (page === "connect") return <Connect />;
  if (page === "accounts" && isAdministrator) return <Accounts />;
  if (page === "activity" && isAdministrator) return <Activity />;
  if (page === "objects" && bucket) return <Browser bucket={bucket} prefix={prefix} />;
  if (page === "settings" && bucket) return <Settings bucket={bucket} />;
  if (page === "object" && bucket && key) return <ObjectPage object={{ bucket, key, versionId }} />;
  return (
    <Empty title="There is no such page for this key">
      <a href={linkTo({ page: "buckets" })}>Go to your buckets</a>
    </Empty>
  );
}

export function Shell(): VNode {
  const { account, keyId, isAdministrator, server } = useSession();
  const route = useRoute();
  const main = useRef<HTMLElement>(null);

  const section = route.bucket ? "buckets" : route.page;
  const pageId = linkTo({ ...route, prefix: undefined });
  // A link that was followed is gone, and would take the keyboard's place with it.
  useEffect(() => {
    if (!main.current?.contains(document.activeElement)) focusContent();
  }, [linkTo(route)]);
  useEffect(() => {
    scrollTo(0, 0);
  }, [pageId]);
  return (
    <>
      <button type="button" class="skip" onClick={focusContent}>
        Skip to the content
      </button>
      <header class="top">
        <a class="brand" href={linkTo({ page: "buckets" })}>
          <img src="/icon.svg" alt="" width="26" height="26" />
          Cistern
        </a>
        <nav aria-label="Sections">
          {SECTIONS.filter(({ forRoot }) => isAdministrator || !forRoot).map(({ page, label }) => (
            <a key={page} href={linkTo({ page })} aria-current={page === section ? "page" : undefined}>
              {label}
            </a>
          ))}
        </nav>
        <span class="who" title={`Access key ${keyId}`}>
          {account}
        </span>
        <SignOut />
      </header>
      <main ref={main} tabIndex={-1}>
        <Page key={pageId} route={route} />
      </main>
      <footer>
        <span>Cistern {server.version}</span>
        <a href="/licenses.txt">Licences</a>
        <ThemeChoice />
      </footer>
      <UploadPanel />
    </>
  );
}
