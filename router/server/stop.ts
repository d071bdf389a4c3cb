/** The steps of a clean stop in one process. */
import { sleep } from "../timers.ts";
import type { Listener } from "./listener.ts";
import type { AppService } from "./service.ts";
import type { Settings } from "./settings.ts";

/** How long a worker that is being replaced lets busy connections end by themselves. */
const HANDOVER_TIME = 500;
/** How long `onStop` may still take, once requests have used up the deadline. */
const ON_STOP_GRACE = 1000;

/** With `isReplaced`, other workers go on serving, so there is no balancer to warn. */
export async function stopServing(listener: Listener, service: AppService, isReplaced: boolean): Promise<void> {
  const { state, settings } = service;
  if (isReplaced) {
    listener.beginHandover?.();
    state.isClosing = true;
    await sleep(HANDOVER_TIME);
  } else {
    state.isStopping = true;
    if (settings.stopDelay > 0) await sleep(settings.stopDelay);
  }
  const start = performance.now();
  state.isClosing = true;
  state.endStreams();
  const isDrained = await within(settings.stopTimeout, listener.drain().then(() => state.idle()));
  const open = isDrained ? "" : state.describeOpen() || "a connection whose client is still sending or reading";
  await within(ON_STOP_GRACE, isDrained ? Promise.resolve() : listener.cut());
  service.clock.stop();
  // The last responses have just given back their slots, and a store writes that in the next turn.
  await sleep(1);
  await runOnStop(settings, settings.stopTimeout - (performance.now() - start), open);
}

/** Throws if it fails or takes longer than `time`, or if requests are still `open`. */
export async function runOnStop({ onStop, stopTimeout }: Settings, time: number, open: string): Promise<void> {
  const late = (what: string, cause?: unknown) =>
    new Error(`Cannot stop cleanly: after ${stopTimeout} ms, this was still open: ${what}`, { cause });
  const isDone = await within(open ? ON_STOP_GRACE : time, (async () => await onStop())()).catch((error) => {
    throw open ? late(open, error) : error;
  });
  if (open || !isDone) throw late(open || "onStop");
}

/** The longest that `stopServing` can take. */
export function longestStop({ stopDelay, stopTimeout }: Settings): number {
  return Math.max(stopDelay, HANDOVER_TIME) + stopTimeout + 2 * ON_STOP_GRACE;
}

/** Whether the work was done in time. */
async function within(ms: number, work: Promise<unknown>): Promise<boolean> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  try {
    return await Promise.race([work.then(() => true), new Promise<false>((end) => timer = setTimeout(end, ms, false))]);
  } finally {
    clearTimeout(timer);
  }
}
