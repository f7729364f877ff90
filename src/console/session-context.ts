import { createContext } from "preact";
import { useContext } from "preact/hooks";
import type { Session } from "../admin/console/protocol.js";

export const SessionContext = createContext<Session | undefined>(undefined);

/** For all that is shown after signing in. */
export const useSession = (): Session => useContext(SessionContext) as Session;
