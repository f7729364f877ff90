import type { ComponentChildren, VNode } from "preact";

interface CardProps {
  title: string;
  /** Buttons or a figure, beside the title. */
  aside?: ComponentChildren;
  children: ComponentChildren;
}

export function Card({ title, aside, children }: CardProps): VNode {
  return (
    <section class="card" aria-label={title}>
      <div class="bar">
        <h2 class="grow">{title}</h2>
        {aside && <div class="bar">{aside}</div>}
      </div>
      {children}
    </section>
  );
}
