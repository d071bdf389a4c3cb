import type { CacheStore, GateStore } from "../../cache/cache_store.ts";
import type { IdempotencyStore } from "../../idempotency/idempotency_store.ts";
import type { LimitStore, OutagePolicy, SlotStore } from "../../limit/limit_store.ts";
import type { SessionStore } from "../../session/session_store.ts";
import type { TopicStore } from "../../topics/topic_store.ts";

/** The `store` of every feature that takes one. Pass it as an option, and do not call its methods. */
export interface Store extends LimitStore, SlotStore, CacheStore, GateStore, TopicStore, IdempotencyStore {
  /** What `sessions` uses. */
  readonly sessionStore?: SessionStore;
}

/** What a store keeps under one key. */
export interface StoreRecord {
  /** JSON, or empty. */
  readonly text: string;
  /** The Unix millisecond from which Psi ignores the record, and the store may delete it. */
  readonly expires: number;
}

/**
 * What a store may drop early to make room: a cached value, or transient state that any client can create. A vital
 * record, such as a login or a lockout, must stay until it expires.
 */
export type Retention = "cached" | "transient" | "vital";

/** A record to write. One that has expired already stands for a deletion. */
export interface NewRecord extends StoreRecord {
  /** Whether it may be dropped early. */
  readonly retention: Retention;
}

/** Returns the replacement for the record found, or `undefined` for no change. It may be called more than once. */
export type RecordChange = (found: StoreRecord | undefined) => NewRecord | undefined;

/** The options that `createStore` and `sqliteStore` share. */
export interface CommonStoreOptions {
  /**
   * How long a call may wait for the database, in milliseconds.
   * @default 1,000
   */
  readonly timeout?: number;
  /**
   * What to do while the database fails or is silent. Sessions always answer 503.
   * @default `"local"`
   */
  readonly onOutage?: OutagePolicy;
  /**
   * The time in Unix milliseconds. All processes must agree on it.
   * @default `Date.now`
   */
  readonly now?: () => number;
}

/** The options of {@linkcode createStore}. */
export interface StoreOptions extends CommonStoreOptions {
  /**
   * Reads the key's record, calls `change` with it, and writes what that gives. No other update of the key may come in
   * between, even while the key has no record. It must throw or reject if it fails.
   */
  readonly update: (key: string, change: RecordChange) => void | Promise<void>;
  /** Reads the key's latest record without a lock. It is optional, and makes sessions and cache hits faster. */
  readonly read?: (key: string) => StoreRecord | undefined | Promise<StoreRecord | undefined>;
}
