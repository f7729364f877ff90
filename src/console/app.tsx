import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { Session } from "../admin/console/protocol.js";
import { resumeSession } from "./api/session.js";
import { PROOF_ITEM, sessionEvents } from "./api/transport.js";
import { SignIn } from "./pages/sign-in.js";
import { SessionContext } from "./session-context.js";
import { Shell } from "./shell.js";
import { Loaded } from "./ui/states.js";
import { useLoad } from "./ui/use-load.js";

export function App(): VNode {
  const resumed = useLoad(resumeSession, []);
  return <Loaded load={resumed}>{({ session }) => <Gate initial={session} />}</Loaded>;
}

function Gate({ initial }: { initial: Session | undefined }): VNode {
  const [session, setSession] = useState(initial);
  const [hasEnded, setHasEnded] = useState(false);
  useEffect(() => {
    const end = (): void => setHasEnded(true);
    // Another tab has signed in or out, and this one would act as someone whom it does not show.
    const follow = ({ key }: StorageEvent): void => {
      if (key === PROOF_ITEM) location.reload();
    };
    sessionEvents.addEventListener("ended", end);
    addEventListener("storage", follow);
    return () => {
      sessionEvents.removeEventListener("ended", end);
      removeEventListener("storage", follow);
    };
  }, []);
  function begin(next: Session): void {
    // The same key may go on with its uploads. Another must not see them.
    if (session && session.keyId !== next.keyId) location.reload();
    else {
      setSession(next);
      setHasEnded(false);
    }
  }
  if (!session || hasEnded) return <SignIn hasEnded={hasEnded} onSignedIn={begin} />;
  return (
    <SessionContext.Provider value={session}>
      <Shell />
    </SessionContext.Provider>
  );
}
