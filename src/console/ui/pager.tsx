import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";

interface Paging<Cursor> {
  number: number;
  /** Undefined on the first page. */
  cursor?: Cursor;
  back(): void;
  forward(to: Cursor): void;
}

/** Listings only go forward, so the way back is remembered. It starts anew when `subject` changes. */
export function usePaging<Cursor>(subject = ""): Paging<Cursor> {
  const [state, setState] = useState<{ subject: string; trail: Cursor[] }>({ subject, trail: [] });
  const trail = state.subject === subject ? state.trail : [];
  if (state.subject !== subject) setState({ subject, trail });
  return {
    number: trail.length + 1,
    cursor: trail.at(-1),
    back: () => setState({ subject, trail: trail.slice(0, -1) }),
    forward: (to) => setState({ subject, trail: [...trail, to] }),
  };
}

interface PagerProps<Cursor> {
  paging: Paging<Cursor>;
  next: Cursor | undefined;
  isLoading: boolean;
  children?: ComponentChildren;
}

/** Its buttons are never `disabled`, which would drop the keyboard's focus. */
export function Pager<Cursor>({ paging, next, isLoading, children }: PagerProps<Cursor>): VNode | null {
  const isFirst = paging.number === 1;
  if (isFirst && next === undefined && !children) return null;
  const forward = (): void => {
    if (next !== undefined && !isLoading) paging.forward(next);
  };
  return (
    <nav class="bar end pager" aria-label="Pages">
      {children}
      <button type="button" aria-disabled={isFirst} onClick={paging.back}>
        Previous
      </button>
      <span role="status">Page {paging.number}</span>
      <button type="button" aria-disabled={next === undefined || isLoading} onClick={forward}>
        Next
      </button>
    </nav>
  );
}
