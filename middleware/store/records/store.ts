import type { Store } from "../common/types.ts";
import { cachesIn } from "./caches.ts";
import { gatesIn } from "./gates.ts";
import { idempotencyIn } from "./idempotency.ts";
import { countsIn } from "./limits.ts";
import type { Records } from "./records.ts";
import { sessionsIn } from "./sessions.ts";
import { leasesIn } from "./slots.ts";
import { logIn } from "./topics.ts";

/** Every feature, on top of one atomic step. */
export function storeOver(records: Records): Store {
  return {
    onOutage: records.onOutage,
    counts: (name, usual) => countsIn(records, name, usual),
    slots: (name) => leasesIn(records, name),
    ...cachesIn(records),
    ...gatesIn(records),
    ...idempotencyIn(records),
    sessionStore: sessionsIn(records),
    topicLog: (name, bounds) => logIn(records, name, bounds),
  };
}
