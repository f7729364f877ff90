import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { Session } from "../admin/console/protocol.js";
import { resumeSession } from "./api/session.js";
import { sessionEvents } from "./api/transport.js";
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
    const end = (): void => {
      setHasEnded(true);
      setSession(undefined);
    };
    sessionEvents.addEventListener("ended", end);
    return () => sessionEvents.removeEventListener("ended", end);
  }, []);
  if (!session) return <SignIn hasEnded={hasEnded} onSignedIn={setSession} />;
  return (
    <SessionContext.Provider value={session}>
      <Shell />
    </SessionContext.Provider>
  );
}
