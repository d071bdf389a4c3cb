import { LRUCache } from "lru-cache";
import { detached } from "./keys.ts";

const SWEEP_INTERVAL = 1000;
/** So that no one request pays for a whole table. */
const SWEEP_SIZE = 1000;

/** A bounded table of state by compact key. It has no timer: its callers' traffic sweeps out what has expired. */
export class KeyTable<T extends { readonly expires: number }> {
  readonly #entries: LRUCache<string, T>;
  #nextSweep = 0;

  constructor(maxKeys: number) {
    // With `max`, the whole table would be allocated up front.
    this.#entries = new LRUCache({ maxSize: maxKeys, sizeCalculation: () => 1 });
  }

  get(key: string, now: number): T | undefined {
    if (now >= this.#nextSweep) this.#sweep(now);
    const entry = this.#entries.get(key);
    return entry !== undefined && entry.expires > now ? entry : undefined;
  }

  set(key: string, entry: T): void {
    this.#entries.set(detached(key), entry);
  }

  delete(key: string): void {
    this.#entries.delete(key);
  }

  #sweep(now: number): void {
    let expired = 0;
    for (const entry of this.#entries.rvalues()) if (entry!.expires > now || ++expired === SWEEP_SIZE) break;
    if (expired < SWEEP_SIZE) this.#nextSweep = now + SWEEP_INTERVAL;
    while (expired-- > 0) this.#entries.pop();
  }
}
