/** The single-flight cache in memory that `createCache` and `coalesce` are built on. */
import { LRUCache } from "lru-cache";
import { HttpError } from "../../mod.ts";
import { outlive, within } from "../../router/internal/mod.ts";
import { report } from "../../router/internal/stdio/report.ts";
import { detached } from "../limit/keys.ts";
import type { Fate } from "./cache_store.ts";

/** Loads a value. `background` means that the caller has already been given the stale value. */
export type Load<T> = (signal: AbortSignal, background: boolean, previous?: T) => T | Promise<T>;

/** The ages up to which a value is fresh, and up to which it may be served at all. */
export interface Life {
  readonly freshFor: number;
  readonly usableFor: number;
  /** Whether the expired value is kept, to be passed to the next load as `previous`. */
  readonly renewable: boolean;
}

export interface FlightSettings<T> {
  readonly freshFor: number;
  readonly ttl: number;
  readonly timeout: number;
  readonly maxEntries: number;
  readonly now: () => number;
  readonly fate: (value: T) => Fate;
  /** Returns a value's own lifetime, which is at most `freshFor` and `ttl`. */
  readonly life?: (value: T) => Life;
  /** A bound on the sum of the values' sizes. */
  readonly room?: { readonly total: number; readonly sizeOf: (value: T) => number };
}

/** The cache. Callers pass keys and tags that `compactKey` has shortened. */
export interface Flights<T> {
  get(key: string, load: Load<T>, takesStale: boolean, tags?: () => string[]): T | Promise<T>;
  set(key: string, value: T): void | Promise<void>;
  delete(key: string): void | Promise<void>;
  /** Deletes every key that was loaded with one of these tags. */
  evict(tags: readonly string[]): void | Promise<void>;
}

interface Entry<T> {
  readonly value: T;
  readonly at: number;
  readonly life: Life;
}

export class LocalFlights<T> implements Flights<T> {
  readonly #settings: FlightSettings<T>;
  readonly #entries: LRUCache<string, Entry<T>>;
  readonly #flights = new Map<string, Promise<T>>();
  readonly #tags = new Tags();

  constructor(settings: FlightSettings<T>) {
    const { maxEntries, room } = this.#settings = settings;
    const disposeAfter = (_entry: Entry<T>, key: string) => this.#untagIfGone(key);
    this.#entries = new LRUCache<string, Entry<T>>(
      room
        ? { max: maxEntries, maxSize: room.total, sizeCalculation: ({ value }) => room.sizeOf(value), disposeAfter }
        : { maxSize: maxEntries, sizeCalculation: () => 1, disposeAfter },
    );
  }

  get(key: string, load: Load<T>, takesStale: boolean, tags?: () => string[]): T | Promise<T> {
    const entry = this.#entries.get(key);
    if (entry) {
      const { freshFor, usableFor, renewable } = entry.life;
      const age = this.#settings.now() - entry.at;
      if (age < 0 || age >= usableFor) {
        if (!renewable) this.#entries.delete(key);
      } else if (age < freshFor) {
        return entry.value;
      } else if (takesStale) {
        if (!this.#flights.has(key)) inBackground(this.#launch(key, load, true, entry.value, tags));
        return entry.value;
      }
    }
    return this.#flights.get(key) ?? this.#launch(key, load, false, entry?.value, tags);
  }

  set(key: string, value: T): void {
    this.#flights.delete(key);
    const { ttl, now } = this.#settings;
    if (ttl > 0) this.#entries.set(detached(key), { value, at: now(), life: lifeOf(value, this.#settings) });
  }

  delete(key: string): void {
    this.#flights.delete(key);
    this.#entries.delete(key);
    this.#tags.remove(key);
  }

  evict(tags: readonly string[]): void {
    for (const tag of tags) for (const key of this.#tags.keysWith(tag)) this.delete(key);
  }

  #launch(key: string, load: Load<T>, background: boolean, previous?: T, tags?: () => string[]): Promise<T> {
    const tagged = tags?.().map(detached);
    // `set` and `delete` detach a running load, so that its older value does not undo them.
    const finish = (): boolean => this.#flights.get(key) === flight && this.#flights.delete(key);
    const flight: Promise<T> = loadInTime(load, background, this.#settings.timeout, previous).then((value) => {
      const fate = finish() && this.#settings.fate(value);
      if (fate === "keep") this.set(key, value);
      else if (fate === "evict") this.delete(key);
      this.#untagIfGone(key);
      return value;
    }, (error) => {
      finish();
      this.#untagIfGone(key);
      throw error;
    });
    this.#flights.set(key, flight);
    if (tagged) this.#tags.set(detached(key), tagged);
    return flight;
  }

  #untagIfGone(key: string): void {
    if (!this.#flights.has(key) && !this.#entries.has(key)) this.#tags.remove(key);
  }
}

export function lifeOf<T>(value: T, { life, freshFor, ttl }: FlightSettings<T>): Life {
  return life?.(value) ?? { freshFor, usableFor: ttl, renewable: false };
}

/** Starts the load at once, and fails at the deadline whether or not the load heeds its signal. */
export function loadInTime<T>(load: Load<T>, background: boolean, timeout: number, previous?: T): Promise<T> {
  const controller = new AbortController();
  const loading = new Promise<T>((resolve, reject) => {
    Promise.resolve(load(controller.signal, background, previous)).then(resolve, reject);
  });
  // The load may outlive its callers, who can leave or get a 504 first.
  outlive("handler", "a load of a cache", loading);
  return within(timeout, loading, () => {
    controller.abort(tooSlow(timeout));
    throw controller.signal.reason;
  });
}

export function tooSlow(timeout: number): HttpError {
  return new HttpError(504, `No result came within ${timeout} ms`, { code: "load_timeout" });
}

/** Runs a refresh that no caller waits for. */
export function inBackground(refresh: Promise<unknown>): void {
  const reported = refresh.catch((error) => report("Cannot refresh a stale cache entry", error));
  outlive("task", "a refresh of a cache", reported);
}

/** Which keys carry which tags. It stays bounded because the cache removes each key that it drops. */
class Tags {
  readonly #byKey = new Map<string, readonly string[]>();
  readonly #byTag = new Map<string, Set<string>>();

  /** Replaces the key's tags. */
  set(key: string, tags: readonly string[]): void {
    this.remove(key);
    this.#byKey.set(key, tags);
    for (const tag of tags) this.#byTag.set(tag, (this.#byTag.get(tag) ?? new Set<string>()).add(key));
  }

  remove(key: string): void {
    for (const tag of this.#byKey.get(key) ?? []) {
      const keys = this.#byTag.get(tag);
      if (keys?.delete(key) && keys.size === 0) this.#byTag.delete(tag);
    }
    this.#byKey.delete(key);
  }

  keysWith(tag: string): string[] {
    return [...this.#byTag.get(tag) ?? []];
  }
}
