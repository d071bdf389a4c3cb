/** Decides which open work a stop waits for, and for how long. */
import { unownedWork, type Work } from "../../internal/open_work.ts";
import { stderr } from "../../internal/stdio/output.ts";
import type { ServerWork } from "../requests/server_work.ts";

const POLL_INTERVAL = 5;
/** A handler that is still running this long after its request was answered is assumed to hang. */
const HUNG_TIME = 300_000;
/** How many pieces of open work a message names. */
const MAX_NAMED = 10;

/** Captured as Psi loads, since a test may close its server under fake timers. */
const { setTimeout: setRealTimeout, performance: realTime } = globalThis;

export interface Waiting {
  readonly timeout: number;
  /** Filters the work to wait for. */
  matters?(work: Work, isOwn: boolean): boolean;
  /** Called at each poll. Returning true keeps the wait going even if no work is open. */
  waitsForMore?(hasWork: boolean): boolean;
}

export function now(): number {
  return realTime.now();
}

/**
 * Waits for a server's own work and for unowned work, and returns the names of what is still open at the timeout. A
 * `cleanup` gets only half of the timeout, and giving up on one does not count as a failure.
 */
export async function waitForWork(state: ServerWork, { timeout, matters, waitsForMore }: Waiting): Promise<string[]> {
  const [start, patience] = [now(), timeout / 2];
  let unowned = new Set<Work>();
  for (let hadOwn = true;; await new Promise((resolve) => setRealTimeout(resolve, POLL_INTERVAL))) {
    const time = now();
    const isLate = time - start >= timeout;
    const isAwaited = ({ kind, since }: Work) =>
      kind === "cleanup" ? !isLate && time - since < patience : kind !== "handler" || start - since < HUNG_TIME;
    const own = state.list().filter((work) => matters?.(work, true) ?? true);
    // Accept new unowned work only for a while: another server, or an app's timer, may never stop adding it.
    const isTaken = (work: Work) =>
      (hadOwn || time - start < patience || unowned.has(work)) && !state.earlier.has(work);
    unowned = new Set(unownedWork.list().filter((work) => isTaken(work) && (matters?.(work, false) ?? true)));
    hadOwn = own.some(isAwaited);
    const open = [...own, ...unowned].filter(isAwaited);
    if ((waitsForMore?.(open.length > 0) || open.length > 0) && !isLate) continue;

    const dropped = own.filter((work) => !isAwaited(work) && start - work.since < patience);
    if (dropped.length > 0) stderr.print(`The stop gave up on ${listOf(dropped.map((work) => work.describe()))}`);
    return open.map((work) => work.describe());
  }
}

export function listOf(names: readonly string[]): string {
  const more = names.length - MAX_NAMED;
  return names.slice(0, MAX_NAMED).join(", ") + (more > 0 ? ` and ${more} more` : "");
}
