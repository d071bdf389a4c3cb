/** Helpers for middleware that queues requests, or tells clients when to retry. */
import { sleep } from "../../router/internal/mod.ts";

/** A first-in-first-out queue of callers who give up after a time, or when their signal aborts. */
export class WaitingLine<T> {
  readonly #waiters = new Set<(given: T | undefined) => void>();
  #polling: AbortController | undefined;

  get size(): number {
    return this.#waiters.size;
  }

  /** Gives what `serveFirst` hands over, or `undefined` if the caller gave up first. */
  join(timeout: number, signal?: AbortSignal): Promise<T | undefined> {
    return new Promise((resolve) => {
      if (signal?.aborted) return resolve(undefined);
      const leave = (given: T | undefined): void => {
        this.#waiters.delete(leave);
        clearTimeout(timer);
        signal?.removeEventListener("abort", giveUp);
        resolve(given);
      };
      const giveUp = (): void => leave(undefined);
      const timer = setTimeout(giveUp, timeout);
      signal?.addEventListener("abort", giveUp);
      this.#waiters.add(leave);
    });
  }

  /** For the one loop that polls on behalf of all in the line: waits `ms`, or until `pollNow` is called. */
  untilNextPoll(ms: number): Promise<void> {
    return sleep(ms, (this.#polling = new AbortController()).signal);
  }

  pollNow(): void {
    this.#polling?.abort();
  }

  /** Hands `value` to the caller who has waited longest. Returns `false` if nobody is waiting. */
  serveFirst(value: T): boolean {
    const [first] = this.#waiters;
    first?.(value);
    return first !== undefined;
  }
}

/** Milliseconds as the whole seconds of a header, rounded up so that a client never comes back too early. */
export function toSeconds(ms: number): string {
  return String(Math.ceil(ms / 1000));
}
