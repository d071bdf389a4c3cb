import { keepAlive } from "../../router/internal/mod.ts";

/** An interval that one request starts on behalf of all, and that any of them may stop. */
export class Ticker {
  readonly #timer: ReturnType<typeof setInterval>;
  #release: (() => void) | undefined;

  constructor(ms: number, tick: () => void) {
    keepAlive(new Promise<void>((resolve) => this.#release = resolve));
    // On workerd, only the request that set a timer can clear it.
    this.#timer = setInterval(() => this.#release ? tick() : clearInterval(this.#timer), ms);
  }

  /** Lets the process exit while the interval is running. */
  unref(): this {
    (this.#timer as { unref?(): void }).unref?.();
    return this;
  }

  stop(): void {
    clearInterval(this.#timer);
    this.#release?.();
    this.#release = undefined;
  }
}
