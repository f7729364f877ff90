import type { ComponentChildren, ComponentProps, VNode } from "preact";
import { useId, useState } from "preact/hooks";

/** The values of a form that was submitted. */
export class Fields {
  private readonly data: FormData;

  constructor(form: HTMLFormElement) {
    this.data = new FormData(form);
  }

  exact(name: string): string {
    return String(this.data.get(name) ?? "");
  }

  text(name: string): string | undefined {
    return this.exact(name).trim() || undefined;
  }

  number(name: string): number | undefined {
    return this.text(name) === undefined ? undefined : Number(this.text(name));
  }

  isOn(name: string): boolean {
    return this.data.has(name);
  }

  /** From ticked boxes, or from text with commas or spaces between the entries. */
  list(name: string): string[] {
    return this.data.getAll(name).flatMap((value) =>
      String(value)
        .split(/[\s,]+/)
        .filter(Boolean),
    );
  }
}

export function onSubmitted(handle: (fields: Fields) => unknown): (event: SubmitEvent) => void {
  return (event) => {
    event.preventDefault();
    handle(new Fields(event.currentTarget as HTMLFormElement));
  };
}

type InputProps = ComponentProps<"input"> & { label: string; hint?: string };

export function Field({ label, hint, ...input }: InputProps): VNode {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>{label}</label>
      <input
        id={id}
        aria-describedby={hint && `${id}-hint`}
        autocomplete="off"
        autocapitalize="none"
        spellcheck={false}
        {...(input as ComponentProps<"input">)}
      />
      {hint && <small id={`${id}-hint`}>{hint}</small>}
    </div>
  );
}

type CheckProps = Pick<InputProps, "label" | "name" | "value" | "checked" | "defaultChecked" | "onChange">;

export function Check({ label, ...input }: CheckProps): VNode {
  return (
    <label class="check">
      <input {...input} type="checkbox" />
      {label}
    </label>
  );
}

interface ChoiceProps {
  label: string;
  name?: string;
  initial?: string | number;
  onChoose?(value: string): void;
  children: ComponentChildren;
}

export function Choice({ label, name, initial, onChoose, children }: ChoiceProps): VNode {
  const id = useId();
  const [value, setValue] = useState(String(initial));
  function choose(chosen: string): void {
    setValue(chosen);
    onChoose?.(chosen);
  }
  return (
    <div class="field">
      <label for={id}>{label}</label>
      <select id={id} name={name} value={value} onChange={(event) => choose(event.currentTarget.value)}>
        {children}
      </select>
    </div>
  );
}
