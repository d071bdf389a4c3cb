import { afterDelay, outlive } from "../../router/internal/mod.ts";
import { Ticker } from "../limit/ticker.ts";
import type { FoundRecord, IdempotencyStore } from "./idempotency_store.ts";
import { type State, writeRecord } from "./records.ts";

/** A request that has not renewed its record for this long is taken to have died with its process. */
export const LEASE = 15_000;
const RENEWAL_INTERVAL = 3000;
const MIN_RENEWAL_TIME = 86_400_000;
/** How many times a failed last write is tried again, and the pause before each try. */
const [RETRIES, RETRY_PAUSE] = [30, 2000];

/** One request's hold on a key. */
export class Claim {
  readonly #swap: (expected: string, text: string) => Promise<FoundRecord | undefined>;
  readonly #fingerprint: string;
  readonly #running: string;
  readonly #ttl: number;
  #renewals: Ticker | undefined;

  constructor(store: IdempotencyStore, key: string, fingerprint: string, ttl: number) {
    // A record that is running must outlast its lease, however short `ttl` is.
    this.#swap = (expected, text) =>
      store.swapRecord!(key, expected, text, text === this.#running ? Math.max(ttl, LEASE) : ttl);
    this.#fingerprint = fingerprint;
    this.#ttl = ttl;
    this.#running = writeRecord(fingerprint, { state: "running", token: crypto.randomUUID() });
  }

  /** Gives `true` if this request now holds the key. Otherwise gives the key's record, or nothing in an outage. */
  async take(): Promise<true | FoundRecord | undefined> {
    const found = await this.#swap("", this.#running);
    // A call that timed out may have been carried out.
    if (!found) this.#retry("");
    // A client of Redis may send a command twice.
    if (found?.text !== "" && found?.text !== this.#running) return found;
    // A handler that hangs must not keep a timer for good.
    const last = performance.now() + Math.max(this.#ttl, MIN_RENEWAL_TIME);
    const renew = () => performance.now() < last ? this.#swap(this.#running, this.#running) : this.#renewals!.stop();
    this.#renewals = new Ticker(RENEWAL_INTERVAL, renew).unref();
    return true;
  }

  /** Stores how the request ended. Without a state, it frees the key. */
  async end(state?: State): Promise<void> {
    this.#renewals?.stop();
    const text = state ? writeRecord(this.#fingerprint, state) : "";
    if (!await this.#swap(this.#running, text)) this.#retry(text);
  }

  /** A stop waits for the pauses too. Otherwise a retry after the deploy would be told that the result is unknown. */
  #retry(text: string): void {
    const write = async () => {
      for (let tries = 0; tries < RETRIES; tries++) {
        await new Promise<void>((resolve) => afterDelay(RETRY_PAUSE, resolve));
        if (await this.#swap(this.#running, text)) return;
      }
    };
    outlive("task", "the result of an idempotent request", write());
  }
}
