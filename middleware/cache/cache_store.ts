/** What the cache and the gate ask of a store. */
import type { OutagePolicy } from "../limit/limit_store.ts";

/** A request for a value, or else for the right to load it. Times are milliseconds. */
export interface Claim {
  /** Identifies the load, should this claim win it. */
  readonly token: string;
  /** How long the right to load (the lease) lasts unless it is renewed. With 0, the claim only reads. */
  readonly lease: number;
  /** A value younger than this needs no load. */
  readonly freshFor: number;
  /** An older value is still given out up to this age. */
  readonly usableFor: number;
  /** When the caller began to wait, by the store's clock, or 0. Any result stored since then is accepted. */
  readonly since: number;
}

/** The answer to a {@linkcode Claim}. */
export interface Claimed {
  /** The stored value, if there is a usable one. */
  readonly text: string | undefined;
  /** Whether the caller is now the one to load. */
  readonly leads: boolean;
  /** The store's clock. */
  readonly time: number;
  /** How long ago `text` was stored. If it is absent, a value with its own lifetime needs a second claim. */
  readonly age?: number;
}

/** What happens to a result: `keep` caches it, `pass` only hands it to waiters, `evict` also drops the old value. */
export type Fate = "keep" | "pass" | "evict";

/** A result on its way into a store. */
export interface Stored {
  /** The encoded value. */
  readonly text: string;
  /** What to do with it. */
  readonly fate: Fate;
  /** How long to keep it, in milliseconds. */
  readonly ttl: number;
  /** Whether this is an eviction's mark. A store must not drop a mark early, or outdated values would come back. */
  readonly isMark?: boolean;
}

/** Where caches share their values and loads. */
export interface CacheStore {
  /** What applies while `claim` gives `undefined`. */
  readonly onOutage: OutagePolicy;
  /** Reads a value, and takes the lease if a load is due and the lease is free. Returns `undefined` in an outage. */
  claim(name: string, key: string, claim: Claim): Promise<Claimed | undefined>;
  /** Extends the right to load. */
  renew(name: string, key: string, token: string, lease: number): Promise<void>;
  /** Ends a load, with its result unless it failed. A load that has lost its right changes nothing. */
  settle(name: string, key: string, token: string, result?: Stored): Promise<void>;
  /** Replaces or removes a value, and takes the right away from any load. */
  replace(name: string, key: string, value?: Stored): Promise<void>;
}

/** The rule that a gate follows. Times are milliseconds. */
export interface GateRule {
  /** How many calls may pass per `interval`. */
  readonly burst: number;
  /** The period of `burst`. */
  readonly interval: number;
  /** How long the gate stays open after a leader succeeds. */
  readonly cooldown: number;
  /** How long a leader has before it is replaced. */
  readonly timeout: number;
}

/** What a caller must do: go ahead (`pass`), go first and report the result (`lead`), or hold back (`wait`). */
export type GateAction = "pass" | "lead" | "wait";

/** One step of a gate. */
export interface GateStep {
  /** What to do. */
  readonly action: GateAction;
  /** When the gate last opened, or 0. A waiter sends this ticket back, and passes if the gate has opened since. */
  readonly ticket: number;
}

/** Where gates share their state. */
export interface GateStore {
  /** What applies while `approach` gives `undefined`. */
  readonly onOutage: OutagePolicy;
  /** Evaluates one call atomically; `ticket` is -1 for a newcomer. Gives `undefined` in an outage. */
  approach(name: string, key: string, rule: GateRule, token: string, ticket: number): Promise<GateStep | undefined>;
  /** Records whether the leader's call succeeded. */
  conclude(name: string, key: string, rule: GateRule, token: string, succeeded: boolean): Promise<void>;
}
