/** Aborts when the client leaves, or when a wait for the upstream lasts too long. */
export class Deadline {
  readonly #controller = new AbortController();
  #timer: ReturnType<typeof setTimeout> | undefined;
  #time = 0;

  constructor(client: AbortSignal) {
    if (client.aborted) this.#controller.abort(client.reason);
    else client.addEventListener("abort", () => this.#controller.abort(client.reason), { once: true });
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  start(time: number): void {
    this.stop();
    this.#time = time;
    this.#timer = setTimeout(() => this.#controller.abort(new Error(`The upstream was silent for ${time} ms`)), time);
  }

  /** Restarts the timer if it is running, so that a long upload is not mistaken for a slow upstream. */
  extend(): void {
    if (this.#timer !== undefined) this.start(this.#time);
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }
}
