import { afterDelay, outlive } from "../../router/internal/mod.ts";
import { Ticker } from "../limit/ticker.ts";
import type { FoundRecord, IdempotencyStore } from "./idempotency_store.ts";
import { type State, writeRecord } from "./records.ts";

/** A request that has not renewed its record for this long is taken to have died with its process. */
export const LEASE = 15_000;
const RENEWAL_INTERVAL = 3000;
const MIN_RENEWAL_TIME = 86_400_000;
/** A last write that fails is tried again so often, and so far apart. */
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

  /** Gives `true` if the key is this request's now, and otherwise the record that has it, or nothing in an outage. */
  async take(): Promise<true | FoundRecord | undefined> {
    const found = await this.#swap("", this.#running);
    // A call that timed out may have been carried out.
    if (!found) this.#retry("", RETRIES);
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
    if (!await this.#swap(this.#running, text)) this.#retry(text, RETRIES);
  }

  #retry(text: string, left: number): void {
    const write = async () => await this.#swap(this.#running, text) || this.#retry(text, left - 1);
    if (left > 0) afterDelay(RETRY_PAUSE, () => outlive("task", "the result of an idempotent request", write()));
  }
}
