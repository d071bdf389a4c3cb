import type { CacheStore } from "../cache/cache_store.ts";
import type { FromRequest } from "../limit/request_keys.ts";

/** The options of `coalesce`. Times are whole milliseconds. */
export interface CoalesceOptions {
  /**
   * The longest that a response is fresh, and the lifetime of one that states none.
   * @default 0, which shares it only among requests that overlap
   */
  readonly ttl?: number;
  /**
   * How much longer it is served while one request refreshes it, unless it forbids that.
   * @default 0
   */
  readonly staleFor?: number;
  /**
   * Keeps only responses that state a lifetime, as with `max-age` or `Expires`.
   * @default false
   */
  readonly explicitOnly?: boolean;
  /**
   * Which requests get one response; `undefined` lets one by. It replaces the host, path and query, and lets in
   * requests with credentials, so it must hold everything that the response depends on.
   */
  readonly key?: FromRequest<string | undefined>;
  /**
   * Shares a page between visitors who have no session, whatever other cookies they send. A visitor who has one always
   * gets a response of their own. Put `sessions` in front.
   * @default false
   */
  readonly anonymous?: boolean;
  /**
   * How many responses to hold in memory.
   * @default 1,000
   */
  readonly maxEntries?: number;
  /**
   * The largest body that is shared.
   * @default 1 MiB
   */
  readonly maxBytes?: number;
  /**
   * The bound on all responses in memory together.
   * @default 64 MiB, or twice `maxBytes` if that is more
   */
  readonly maxTotalBytes?: number;
  /**
   * The deadline of shared work. Then its client gets 504, and those who waited try once more.
   * @default 30,000
   */
  readonly timeout?: number;
  /**
   * How long a streamed body may take before it counts as endless.
   * @default 1,000
   */
  readonly bodyTimeout?: number;
  /**
   * The time in Unix milliseconds.
   * @default `Date.now`
   */
  readonly now?: () => number;
  /** Shares responses and handler calls between processes: see `sqliteStore` and `redisStore`. */
  readonly store?: CacheStore;
  /** Tells this middleware from others in the store. */
  readonly name?: string;
}
