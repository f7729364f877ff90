import type { VNode } from "preact";
import type { Session } from "../../admin/console/protocol.js";
import { signIn } from "../api/session.js";
import { Field, type Fields, onSubmitted } from "../ui/fields.js";
import { Heading } from "../ui/heading.js";
import { Failure } from "../ui/states.js";
import { useAction } from "../ui/use-action.js";

export function SignIn({ hasEnded, onSignedIn }: { hasEnded: boolean; onSignedIn(session: Session): void }): VNode {
  const action = useAction();
  const submit = (fields: Fields): Promise<void> =>
    action.run(() => signIn(fields.text("keyId") ?? "", fields.text("secret") ?? "").then(onSignedIn));
  return (
    <main class="sign-in">
      <form class="card" onSubmit={onSubmitted(submit)}>
        <img src="/icon.svg" alt="" width="44" height="44" />
        <Heading title="Sign in to Cistern" />
        {hasEnded && <p role="status">Your session has ended. Sign in again to go on.</p>}
        <Field label="Access key" name="keyId" autocomplete="username" required />
        <Field label="Secret key" name="secret" type="password" autocomplete="current-password" required />
        <Failure error={action.error} />
        <button type="submit" class="primary" aria-busy={action.state === "busy"}>
          Sign in
        </button>
        <p class="muted">The server prints the root key when it starts. Other keys come from your administrator.</p>
      </form>
    </main>
  );
}
