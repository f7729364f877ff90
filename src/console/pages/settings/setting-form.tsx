import type { ComponentChildren, VNode } from "preact";
import { useSession } from "../../session-context.js";
import { type Fields, onSubmitted } from "../../ui/fields.js";
import { Failure } from "../../ui/states.js";
import { useAction } from "../../ui/use-action.js";

interface SettingFormProps {
  save(fields: Fields): Promise<unknown>;
  submitLabel?: string;
  children: ComponentChildren;
}

/** A key that may not change settings sees the fields, but no button. */
export function SettingForm({ save, submitLabel = "Save", children }: SettingFormProps): VNode {
  const { mayChangeBuckets } = useSession();
  const action = useAction();
  return (
    <form onSubmit={onSubmitted((fields) => action.run(() => save(fields)))} onInput={action.reset}>
      <fieldset disabled={!mayChangeBuckets}>{children}</fieldset>
      <Failure error={action.error} />
      {mayChangeBuckets && (
        <div class="bar">
          <button type="submit" aria-busy={action.state === "busy"}>
            {submitLabel}
          </button>
          <span role="status" class="good">
            {action.state === "done" && "Saved"}
          </span>
        </div>
      )}
    </form>
  );
}
