import { checkCallbacks, checkCount, checkDelay, checkOptions, optionError } from "../../router/internal/mod.ts";
import { compactKey, nameInStore } from "../limit/keys.ts";
import type { CacheStore } from "./cache_store.ts";
import { type Flights, type FlightSettings, LocalFlights } from "./flights.ts";
import { SharedFlights } from "./shared_flights.ts";

/** The options of {@linkcode createCache}. Times are whole milliseconds since a value was stored. */
export interface CacheOptions {
  /**
   * How many values to hold in memory. The least recently used goes first.
   * @default 10,000
   */
  readonly maxEntries?: number;
  /**
   * Until this age a value is given out as it is.
   * @default `ttl`
   */
  readonly freshFor?: number;
  /**
   * Until this age a stale value is still given out, while one load refreshes it.
   * @default `freshFor`, or else 60,000
   */
  readonly ttl?: number;
  /**
   * How long a load may take. Then its signal aborts and its callers get a 504 `HttpError`.
   * @default 30,000
   */
  readonly timeout?: number;
  /**
   * The time in Unix milliseconds. A store has its own clock.
   * @default `Date.now`
   */
  readonly now?: () => number;
  /** Shares values and loads between processes: see `sqliteStore` and `redisStore`. Values must then be JSON data. */
  readonly store?: CacheStore;
  /** Identifies this cache in the store. It is required with `store`. */
  readonly name?: string;
}

/** Loads the value of a key. The signal aborts at the cache's `timeout`. */
export type Loader<T> = (signal: AbortSignal) => T | Promise<T>;

/** A cache that runs one load per key, however many callers wait for it. */
export interface Cache<T> {
  /** Gives the value. A stale one is returned at once, and refreshed in the background. */
  get<V extends T>(key: string, load: Loader<V>): Promise<V>;
  /** Like `get`, but waits for the refresh rather than take a stale value. */
  getFresh<V extends T>(key: string, load: Loader<V>): Promise<V>;
  /** Stores a value. A load that is under way will not overwrite it. */
  set(key: string, value: T): Promise<void>;
  /** Removes a value. A load that is under way will not bring it back. */
  delete(key: string): Promise<void>;
}

/**
 * Makes a single-flight cache. A failed load reaches everyone who waited for it, and is not cached. Callers share
 * one value, so none may change it.
 *
 * @example
 * ```ts
 * import { createCache } from "@psijs/psi/cache";
 *
 * const prices = createCache<number>({ freshFor: 1000, ttl: 60_000 });
 * let loads = 0;
 * await Promise.all([1, 2, 3].map(() => prices.get("tea", () => ++loads)));
 * console.log(loads); // 1
 * ```
 */
export function createCache<T = unknown>(options: CacheOptions = {}): Cache<T> {
  checkOptions("createCache", options, ["maxEntries", "freshFor", "ttl", "timeout", "now", "store", "name"]);
  const { maxEntries = 10_000, ttl = options.freshFor ?? 60_000, freshFor = ttl, timeout = 30_000, store } = options;
  const { now = () => Date.now() } = options;
  checkCount("createCache", "maxEntries", maxEntries);
  checkCount("createCache", "freshFor", options.freshFor ?? 0, 0);
  checkCount("createCache", "ttl", ttl, freshFor > ttl ? freshFor : 0);
  checkDelay("createCache", "timeout", timeout);
  checkCallbacks("createCache", { now });
  // A generated name could go to another cache in the next deployment, which would then read this cache's values.
  if (store && options.name === undefined) throw optionError("createCache", "with a store it needs a name");
  const name = nameInStore("createCache", options, "claim", "");

  const settings: FlightSettings<T> = { freshFor, ttl, timeout, maxEntries, now, fate: () => "keep" };
  const flights: Flights<T> = store
    ? new SharedFlights(store, name, settings, { encode: (value) => value, decode: (data) => data as T })
    : new LocalFlights(settings);
  const getter = (takesStale: boolean) => async <V extends T>(key: string, load: Loader<V>) =>
    await flights.get(compactKey(key), (signal) => load(signal), takesStale) as V;
  return {
    get: getter(true),
    getFresh: getter(false),
    set: async (key, value) => await flights.set(compactKey(key), value),
    delete: async (key) => await flights.delete(compactKey(key)),
  };
}
