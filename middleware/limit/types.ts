import type { LimitStore } from "./limit_store.ts";
import type { Algorithm, Decision } from "./policy.ts";

/** The options of `createLimiter`. */
export interface LimiterOptions {
  /** How much a key may spend per `window`. */
  readonly limit: number;
  /** The period of `limit`, in whole milliseconds. */
  readonly window: number;
  /**
   * How spending is counted against the limit.
   * @default `"sliding-window"`
   */
  readonly algorithm?: Algorithm;
  /**
   * How much a key may spend at once, for the two buckets and GCRA.
   * @default `limit`
   */
  readonly burst?: number;
  /**
   * For `"leaky-bucket"`: delay what fits in the bucket so that it leaves evenly.
   * @default false
   */
  readonly pace?: boolean;
  /**
   * How many keys to hold in memory. The least recently seen goes first.
   * @default 200,000
   */
  readonly maxKeys?: number;
  /**
   * The time in Unix milliseconds. A store has its own clock.
   * @default `Date.now`
   */
  readonly now?: () => number;
  /** Shares the counts between processes: see `sqliteStore` and `redisStore`. */
  readonly store?: LimitStore;
  /** Identifies this limiter in the store: up to 64 letters, digits, `_`, `.` and `-`. */
  readonly name?: string;
  /**
   * Says that each process is meant to count by itself, so that `serve` does not warn of it when it starts workers.
   * @default false
   */
  readonly local?: boolean;
  /**
   * Keeps what `refund` needs, which takes time and memory.
   * @default false
   */
  readonly refundable?: boolean;
}

/** A limiter in this process's memory. */
export interface Limiter {
  /** Spends `cost`, a whole number (default 1), if it fits. */
  take(key: string, cost?: number): Decision;
  /** Tells whether `cost` (default 1) would fit, and spends nothing. */
  peek(key: string, cost?: number): Decision;
  /** Gives back what `take` spent for this very decision, once. The limiter must be `refundable`. */
  refund(decision: Decision): void;
  /** Gives the key its whole quota back. */
  reset(key: string): void;
}

/** A limiter whose counts are in a store. */
export interface SharedLimiter {
  /** Spends `cost`, a whole number (default 1), if it fits. */
  take(key: string, cost?: number): Promise<Decision>;
  /** Tells whether `cost` (default 1) would fit, and spends nothing. */
  peek(key: string, cost?: number): Promise<Decision>;
  /** Gives back what `take` spent for this very decision, once. The limiter must be `refundable`. */
  refund(decision: Decision): Promise<void>;
  /** Gives the key its whole quota back. */
  reset(key: string): Promise<void>;
}
