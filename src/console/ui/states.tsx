import type { ComponentChildren, VNode } from "preact";
import { explain } from "../api/errors.js";
import { focusContent } from "./focus.js";
import type { Load } from "./use-load.js";

export function Empty({ title, children }: { title: string; children: ComponentChildren }): VNode {
  return (
    <div class="empty">
      <h2>{title}</h2>
      <p>{children}</p>
    </div>
  );
}

export function Failure({ error, onRetry }: { error: unknown; onRetry?(): void }): VNode | null {
  if (error === undefined) return null;
  return (
    <div class="failure" role="alert">
      <span class="grow">{explain(error)}</span>
      {onRetry && (
        <button
          type="button"
          onClick={() => {
            focusContent();
            onRetry();
          }}
        >
          Try again
        </button>
      )}
    </div>
  );
}

export function Loading(): VNode {
  return (
    <p class="loading" role="status">
      Loading… <span>If this goes on, check your connection and reload the page.</span>
    </p>
  );
}

export function Loaded<Data>({ load, children }: { load: Load<Data>; children(data: Data): ComponentChildren }): VNode {
  if (load.error !== undefined) return <Failure error={load.error} onRetry={load.reload} />;
  return load.data === undefined ? <Loading /> : <div aria-busy={load.isLoading}>{children(load.data)}</div>;
}
