/** Deno leaves a locked or partly read body to its reader. The connection stalls until that reader cancels it. */
import { afterDelay } from "../internal/timers.ts";
import { isDenoServe } from "./connection_info.ts";
import { ownBodyOf } from "./serve_note.ts";
import { passesSelfTest, slotOf } from "./shortcuts.ts";
import { droppedBodyError, type UnreadBody } from "./types.ts";

export function onUnreadBody(request: Request, server: unknown, callback: (rest: UnreadBody) => void): void {
  // Get the body now: once the response has been sent, the request no longer returns it.
  const body = isDenoServe(server) && ownBodyOf(request);
  if (!body) return;
  const report = () => callback({ isHeld: body.locked, drop: () => drop(body) });
  (server as { completed: Promise<void> }).completed.then(report, report);
}

/** Whether the error means that the client left in mid-body. It is the only sign: Deno aborts no signal for that. */
export function isCutBody({ name, message }: Error): boolean {
  return name === "BadResource"
    ? /^Cannot read (?:request )?body/.test(message)
    : name === "Http" && message === "error reading a body from connection";
}

let failsLocked: boolean | undefined;

function drop(body: ReadableStream): void {
  // The lock is kept, so that a later read fails rather than find the body empty.
  if (!body.locked) {
    const reader = body.getReader();
    if (!cancelAfterRead(reader)) reader.cancel().catch(() => {});
    return;
  }
  // This is a fix and no speed-up, so it applies to every version of Deno that passes the self-test.
  failsLocked ??= passesSelfTest(() => {
    let isCancelled = false;
    const sample = new ReadableStream({ type: "bytes", cancel: () => void (isCancelled = true) });
    sample.getReader().closed.catch(() => {});
    failLocked(sample);
    return isCancelled;
  });
  // `completed` resolves just before Deno is done with the response. Cancelling that early would lose a pending read.
  if (failsLocked) afterDelay(1, () => failLocked(body));
}

/** Errors a locked stream through its private state. A cancel would look to its reader like the body's real end. */
function failLocked(body: ReadableStream): void {
  const controller = stateOf<ReadableByteStreamController>(body, "[[controller]]");
  const cancelSource = stateOf(controller, "[[cancelAlgorithm]]");
  if (typeof cancelSource !== "function") return;
  Promise.resolve(cancelSource(undefined, controller)).catch(() => {});
  controller!.error(droppedBodyError());
}

let showsStream: boolean | undefined;

/**
 * If a socket read is cancelled before the response is sent, Deno 2.9 never ends it, and leaks its buffer and the
 * request. So this takes over a pending read, and cancels once it has finished. Returns whether it did so.
 */
export function cancelAfterRead(reader: ReadableStreamDefaultReader): boolean {
  showsStream ??= passesSelfTest(() => {
    const sample = new ReadableStream({ type: "bytes" });
    return stateOf(sample.getReader(), "[[stream]]") === sample;
  });
  const body = showsStream ? stateOf<ReadableStream>(reader, "[[stream]]") : undefined;
  if (!stateOf(body, "[[resourceBacking]]") || !stateOf(stateOf(body, "[[controller]]"), "[[pulling]]")) return false;
  reader.releaseLock();
  const last = body!.getReader();
  last.read().then(() => last.cancel()).catch(() => {});
  return true;
}

function stateOf<T>(owner: object | undefined, name: string): T | undefined {
  return owner && Reflect.get(owner, slotOf(owner, name));
}
