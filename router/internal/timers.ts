/** Waiting for some time, or for the event loop. */
import { deno } from "./host.ts";

/** Waits `ms`, or less if `signal` aborts. */
export function sleep(ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal?.aborted) return resolve();
    const end = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", end);
      resolve();
    };
    const timer = setTimeout(end, ms);
    signal?.addEventListener("abort", end);
  });
}

/** A timer for housekeeping. It keeps no process alive, and a test's leak check does not count it. */
export function afterDelay(ms: number, callback: () => void): void {
  // `deno test` counts every `setTimeout` as a leak. The signal's own `addEventListener` would hold the process.
  if (deno) EventTarget.prototype.addEventListener.call(AbortSignal.timeout(ms), "abort", callback);
  else (setTimeout(callback, ms) as { unref?(): void }).unref?.();
}

/** Waits for `work`. After `ms` it settles with the outcome of `onLate` instead, and the work keeps running. */
export function within<T, Late>(ms: number, work: PromiseLike<T>, onLate: () => Late): Promise<T | Late> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => {
      try {
        resolve(onLate());
      } catch (error) {
        reject(error);
      }
    }, ms);
    work.then((value) => (clearTimeout(timer), resolve(value)), (error) => (clearTimeout(timer), reject(error)));
  });
}

interface Immediates {
  setImmediate?(callback: () => void): object | number | undefined;
  clearImmediate?(handle: unknown): void;
}

/** Calls back on the next turn of the event loop, even while a test has put fake timers in place. */
export function nextTurn(callback: () => void): void {
  const host = globalThis as Immediates;
  const handle = host.setImmediate?.(callback);
  if (handle?.constructor.name === "Immediate") return;
  host.clearImmediate?.(handle);
  const { port1, port2 } = new MessageChannel();
  port1.onmessage = () => {
    port1.close();
    port2.close();
    callback();
  };
  port2.postMessage(0);
}
