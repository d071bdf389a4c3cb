/** The deadline of request bodies. Waiting for a body spends its credit, and each byte received earns more. */

/** The most credit that a fast body can save up, in milliseconds, unless its first credit is larger. */
const MAX_CREDIT = 300_000;

export interface Timed {
  /** How many more milliseconds the body may keep its reader waiting. */
  credit: number;
  expire(): void;
}

/**
 * One timer charges every body that is being waited for. That is cheaper than a timer for each read, and a blocked
 * event loop is charged as one tick, however long it lasts.
 */
export class BodyClock {
  readonly #timeout: number;
  readonly #minRate: number;
  readonly #tick: number;
  readonly #waiting = new Set<Timed>();
  #timer: ReturnType<typeof setInterval> | undefined;

  constructor(timeout: number, minRate: number) {
    this.#timeout = timeout;
    this.#minRate = minRate;
    this.#tick = Math.min(1000, Math.ceil(timeout / 10));
  }

  /** The credit that a body starts with. It has one extra tick, since the first tick may come at once. */
  get firstCredit(): number {
    return this.#timeout + this.#tick;
  }

  /** Whether a body of this size earns so little credit that counting its chunks is not worth the cost. */
  isSmall(bytes: number): boolean {
    return 1000 * bytes / this.#minRate <= this.#timeout / 4;
  }

  reward(body: Timed, bytes: number): void {
    body.credit = Math.min(body.credit + 1000 * bytes / this.#minRate, Math.max(MAX_CREDIT, this.firstCredit));
  }

  start(body: Timed): void {
    this.#waiting.add(body);
    this.#timer ??= setInterval(() => this.#charge(), this.#tick);
  }

  pause(body: Timed): void {
    this.#waiting.delete(body);
  }

  stop(): void {
    clearInterval(this.#timer);
    this.#timer = undefined;
  }

  #charge(): void {
    if (this.#waiting.size === 0) this.stop();
    for (const body of this.#waiting) {
      if ((body.credit -= this.#tick) > 0) continue;
      this.#waiting.delete(body);
      body.expire();
    }
  }
}
