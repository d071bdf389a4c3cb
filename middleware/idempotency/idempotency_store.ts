/** What `idempotency` asks of a store, besides counts. */

/** The record that `swapRecord` found under a key. */
export interface FoundRecord {
  /** The record's text, which is empty if there was no record. */
  readonly text: string;
  /** The milliseconds since it was written, by the store's clock. */
  readonly age: number;
}

/** The part of a store that `idempotency` uses. */
export interface IdempotencyStore {
  /**
   * Replaces a key's text if it is `expected`, in one step. An empty text stands for no record. The record must be kept
   * for `ttl` milliseconds. Returns the earlier record, or `undefined` in an outage. All of Psi's stores have it.
   */
  swapRecord?(key: string, expected: string, text: string, ttl: number): Promise<FoundRecord | undefined>;
}
