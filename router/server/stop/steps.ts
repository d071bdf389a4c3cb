/** The steps of a clean stop in one process. */
import { sleep, within } from "../../internal/timers.ts";
import type { Listener } from "../listeners/types.ts";
import type { Settings } from "../options/settings.ts";
import type { AppService } from "../requests/app_service.ts";
import { listOf, now, waitForWork } from "./wait_for_work.ts";

/** How long a worker that is being replaced lets busy connections end by themselves. */
const HANDOVER_TIME = 500;
/** How many turns the event loop gets in that time, however long each takes, to read the requests that have come. */
const HANDOVER_TURNS = 5;
/** How long a peer gets to close, and `onStop` to run once requests have used up the deadline. */
const GRACE = 1000;

/** With "replace", other workers go on serving, so no balancer needs a warning. "orphaned" means the primary died. */
export type StopReason = "stop" | "replace" | "orphaned";

/** The servers in this process that are finishing work. `onStop` waits for all, since it may close what they use. */
const finishing = new Set<Promise<unknown>>();

export async function stopServing(starting: Promise<Listener>, service: AppService, why: StopReason): Promise<void> {
  const { settings } = service;
  const work = starting.then((listener) => finishWork(listener, service, why));
  finishing.add(work);
  const { open, time } = await work.finally(() => finishing.delete(work));
  await runOnStop(settings, time, open);
}

/** Returns the names of the work that is still open, and the time that is left. */
async function finishWork(listener: Listener, service: AppService, why: StopReason) {
  const { state, settings } = service;
  if (why === "replace") {
    listener.beginHandover?.();
    state.isClosing = true;
    // A worker that still takes connections would only gather more work.
    const turns = listener.beginHandover ? HANDOVER_TURNS : 1;
    for (let turn = 0; turn < turns; turn++) await sleep(HANDOVER_TIME / turns);
  } else {
    state.isStopping = true;
    if (why === "stop" && settings.stopDelay > 0) await sleep(settings.stopDelay);
  }
  const { stopTimeout } = settings;
  const [start, grace] = [now(), Math.min(GRACE, stopTimeout / 4)];
  state.isClosing = true;
  state.endStreams(grace);
  let isDrained = false;
  listener.drain().then(() => isDrained = true, () => {});

  // A connection that has no request, and nothing left to send, is waited for only briefly.
  let lastBusy = start;
  const open = await waitForWork(state, {
    timeout: stopTimeout,
    waitsForMore(hasWork) {
      if (hasWork || (!isDrained && listener.isSending())) lastBusy = now();
      return !isDrained && now() - lastBusy < grace;
    },
  });
  if (open.length === 0 && !isDrained && listener.isSending()) open.push("a response whose client is still reading");
  if (!isDrained) await within(GRACE, listener.cut(), () => {});
  service.stopClocks();
  return { open, time: stopTimeout - (now() - start) };
}

/**
 * Cuts every connection, and waits for the tasks that requests have left. Other work gets only a short grace, since it
 * often hangs in tests.
 */
export async function closeAtOnce(listener: Listener, service: AppService): Promise<void> {
  const { state, settings } = service;
  await listener.cut();
  // The cut leaves WebSockets open on Deno 2.5.
  state.endStreams(0);
  service.stopClocks();
  const start = now();
  const open = await waitForWork(state, {
    timeout: settings.stopTimeout,
    matters: (work, isOwn) => (isOwn && work.kind === "task") || now() - start < GRACE,
  });
  if (open.length > 0) throw lateError(settings, open);
}

/** Runs `onStop`. Throws if it fails or takes longer than `time`, or if other work is still `open`. */
export async function runOnStop(settings: Settings, time: number, open: readonly string[]): Promise<void> {
  // One signal stops every server. Yield, so that the others can join `finishing` first.
  await undefined;
  await Promise.allSettled(finishing);
  const stopping = (async () => (await settings.onStop(), true))();
  const isDone = await within(Math.max(time, GRACE), stopping, () => false).catch((error) => {
    throw open.length > 0 ? lateError(settings, open, error) : error;
  });
  if (open.length > 0 || !isDone) throw lateError(settings, open.length > 0 ? open : ["onStop"]);
}

/**
 * How long a worker gets to stop before it is killed. It allows one grace period each for the cut, `onStop` and flushing
 * the log. A handover that a busy event loop draws out must fit in this time too.
 */
export function longestStop({ stopDelay, stopTimeout }: Settings): number {
  return Math.max(stopDelay, HANDOVER_TIME) + stopTimeout + 3 * GRACE;
}

function lateError({ stopTimeout }: Settings, open: readonly string[], cause?: unknown): Error {
  return new Error(`Cannot stop cleanly: after ${stopTimeout} ms, this was still open: ${listOf(open)}`, { cause });
}
