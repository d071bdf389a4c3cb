/** The single-flight cache across processes: one of them takes a lease on the load, and the others poll. */
import { HttpError } from "../../mod.ts";
import { sleep } from "../../router/internal/mod.ts";
import { report } from "../../router/internal/stdio/report.ts";
import type { CacheStore, Stored } from "./cache_store.ts";
import { inBackground, lifeOf, loadInTime, LocalFlights, tooSlow } from "./flights.ts";
import type { Flights, FlightSettings, Load } from "./flights.ts";
import { type Codec, fromText, toText } from "./format.ts";
import { type Marks, marksIn, READ } from "./marks.ts";

/** The lease is short, and is renewed while the load runs, so that a dead process holds nobody up for long. */
const LEASE = 3000;
const FIRST_POLL = 10;
const SLOWEST_POLL = 100;
/** An expired value that can be renewed stays for this long, or for `ttl` if that is longer. */
const RENEWABLE_FOR = 60_000;

/** One caller's request for a value. */
interface ValueRequest<T> {
  readonly key: string;
  readonly load: Load<T>;
  readonly takesStale: boolean;
  readonly tags: string[];
}

export class SharedFlights<T> implements Flights<T> {
  readonly #store: CacheStore;
  readonly #name: string;
  readonly #settings: FlightSettings<T>;
  readonly #codec: Codec<T>;
  readonly #fallback: LocalFlights<T>;
  readonly #marks: Marks;
  /** Concurrent callers share one look-up in the store. `getFresh` has its own, since it takes no stale value. */
  readonly #lookups = { stale: new Map<string, Promise<T>>(), fresh: new Map<string, Promise<T>>() };

  constructor(store: CacheStore, name: string, settings: FlightSettings<T>, codec: Codec<T>) {
    this.#store = store;
    this.#name = name;
    this.#settings = settings;
    this.#codec = codec;
    this.#marks = marksIn(store, name, settings.ttl + settings.timeout + LEASE);
    this.#fallback = new LocalFlights(store.onOutage === "local" ? settings : { ...settings, ttl: 0 });
  }

  get(key: string, load: Load<T>, takesStale: boolean, tags?: () => string[]): Promise<T> {
    const wanted = { key, load, takesStale, tags: tags?.() ?? [] };
    if (!tags) return this.#join(key, wanted);
    return this.#marks.keyFor(key, wanted.tags).then((marked) =>
      marked ? this.#join(marked, wanted) : this.#inOutage(wanted)
    );
  }

  #join(key: string, wanted: ValueRequest<T>): Promise<T> {
    const lookups = wanted.takesStale ? this.#lookups.stale : this.#lookups.fresh;
    let lookup = lookups.get(key);
    if (!lookup) {
      lookup = this.#lookUp(key, wanted).finally(() => lookups.get(key) === lookup && lookups.delete(key));
      lookups.set(key, lookup);
    }
    return lookup;
  }

  async set(key: string, value: T): Promise<void> {
    const stored = this.#encode(value);
    this.#detach(key);
    this.#fallback.set(key, value);
    await this.#store.replace(this.#name, key, stored.fate === "keep" ? stored : undefined);
  }

  delete(key: string): Promise<void> {
    this.#detach(key);
    this.#fallback.delete(key);
    return this.#store.replace(this.#name, key);
  }

  async evict(tags: readonly string[]): Promise<void> {
    this.#fallback.evict(tags);
    await Promise.all(tags.map((tag) => this.#marks.leave(tag)));
  }

  #detach(key: string): void {
    this.#lookups.stale.delete(key);
    this.#lookups.fresh.delete(key);
  }

  async #lookUp(key: string, wanted: ValueRequest<T>): Promise<T> {
    const { load, takesStale } = wanted;
    const { ttl, timeout } = this.#settings;
    let { freshFor } = this.#settings;
    let usableFor = takesStale ? ttl : freshFor;
    let leads = false;
    const token = crypto.randomUUID();
    const deadline = performance.now() + timeout + LEASE;
    for (let since = 0, delay = FIRST_POLL;;) {
      const found = await this.#store.claim(this.#name, key, { token, lease: LEASE, freshFor, usableFor, since });
      if (!found) return this.#inOutage(wanted);
      // The store works again, so drop the local copy from the last outage.
      this.#fallback.delete(wanted.key);
      leads ||= found.leads;
      const read = found.text === undefined ? undefined : this.#decode(found.text);
      if (read) {
        // The store does not know a value's own lifetime. If that may have passed, claim again with the shorter one.
        const life = lifeOf(read.value, this.#settings);
        if ((life.freshFor < freshFor || life.usableFor < usableFor) && (found.age ?? Infinity) >= life.freshFor) {
          freshFor = Math.min(freshFor, life.freshFor);
          usableFor = Math.min(usableFor, life.usableFor);
          continue;
        }
        if (leads) inBackground(this.#lead(key, token, load, true, read.value));
        return read.value;
      }
      if (leads) return this.#lead(key, token, load, false, found.text ? undefined : await this.#expired(key));
      if (found.text !== undefined) await this.#store.replace(this.#name, key);
      if (performance.now() > deadline) throw tooSlow(timeout);
      since ||= found.time;
      await sleep(delay);
      delay = Math.min(delay * 2, SLOWEST_POLL);
    }
  }

  async #expired(key: string): Promise<T | undefined> {
    if (!this.#settings.life || this.#settings.ttl === 0) return undefined;
    const text = (await this.#store.claim(this.#name, key, READ))?.text;
    const read = text === undefined ? undefined : this.#decode(text);
    return read && lifeOf(read.value, this.#settings).renewable ? read.value : undefined;
  }

  async #lead(key: string, token: string, load: Load<T>, background: boolean, previous?: T): Promise<T> {
    const heartbeat = setInterval(() => this.#store.renew(this.#name, key, token, LEASE), LEASE / 3);
    let result: Stored | undefined;
    try {
      const value = await loadInTime(load, background, this.#settings.timeout, previous);
      result = this.#encode(value);
      return value;
    } finally {
      clearInterval(heartbeat);
      await this.#store.settle(this.#name, key, token, result);
    }
  }

  #inOutage({ key, load, takesStale, tags }: ValueRequest<T>): T | Promise<T> {
    if (this.#store.onOutage !== "deny") return this.#fallback.get(key, load, takesStale, () => tags);
    throw new HttpError(503, "The shared cache is out of reach", { code: "outage", headers: { "retry-after": "1" } });
  }

  #encode(value: T): Stored {
    const { ttl, fate } = this.#settings;
    const { usableFor, renewable } = lifeOf(value, this.#settings);
    const keptFor = Math.ceil(usableFor) + (renewable ? Math.max(ttl, RENEWABLE_FOR) : 0);
    return { text: toText(value, this.#codec), fate: ttl > 0 ? fate(value) : "pass", ttl: keptFor };
  }

  #decode(text: string): { value: T } | undefined {
    try {
      return { value: fromText(text, this.#codec) };
    } catch (error) {
      report(`Cannot read an entry of the cache "${this.#name}", so it is loaded again`, error);
    }
  }
}
