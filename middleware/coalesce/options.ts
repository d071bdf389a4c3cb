import type { CacheStore } from "../cache/cache_store.ts";
import type { FromRequest } from "../limit/request_keys.ts";

/** The options of `coalesce`. Times are whole milliseconds. */
export interface CoalesceOptions {
  /**
   * The longest time that a response stays fresh. It is also the lifetime of a response that states none.
   * @default 0, which shares it only among requests that overlap
   */
  readonly ttl?: number;
  /**
   * How long a stale response is still served while one request refreshes it, unless its headers forbid that.
   * @default 0
   */
  readonly staleFor?: number;
  /**
   * Keeps only responses that state a lifetime, as with `max-age` or `Expires`.
   * @default false
   */
  readonly explicitOnly?: boolean;
  /**
   * Requests with the same key share a response, and `undefined` opts a request out. The key replaces the host, path
   * and query, and also applies to requests with credentials, so it must hold all that the response depends on.
   */
  readonly key?: FromRequest<string | undefined>;
  /**
   * Shares a page between visitors who have no session, whatever other cookies they send. A visitor with a session
   * always gets a response of their own. Put `sessions` in front.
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
   * How long the shared handler call may take. Then the client that started it gets 504, and waiters retry once.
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
  /** Identifies this middleware in the store. */
  readonly name?: string;
}
