/** What the two places for a session, a cookie and a store, have in common. */
import type { Eventually } from "../../router/internal/eventually.ts";

/** How one login differs from the usual. */
export interface LoginTerms {
  readonly remember?: false | undefined;
  readonly maxAge?: number | undefined;
}

/** What a session holds. */
export interface Contents {
  readonly user: string | undefined;
  readonly terms: LoginTerms | undefined;
  /** JSON texts, by key. */
  readonly values: ReadonlyMap<string, string>;
  /** Messages by an id, oldest first. An id starts with a number, which gives the order. */
  readonly flashes: ReadonlyMap<string, string>;
}

/** A session as it was found. */
export interface Kept extends Contents {
  readonly created: number;
  /** When activity was last recorded. `idleFor` counts from this time. */
  readonly seen: number;
}

/** A session with one request's changes applied. */
export interface Draft extends Contents {
  /** Whether `login` or `logout` has asked for a new id. */
  readonly rotated: boolean;
  /** Whether the earlier values were dropped. */
  readonly cleared: boolean;
  /** The keys that were set or deleted. */
  readonly written: ReadonlySet<string>;
  readonly changed: boolean;
}

/** A cookie to set. A `maxAge` of 0 removes it, and without a `maxAge` it lasts until the browser closes. */
export interface CookieChange {
  readonly value: string;
  readonly maxAge: number | undefined;
}

/** When the cookie of an unchanged session is set again. A response for shared caches must never set it. */
export type Renewal = "never" | "when due" | "now";

export interface Keeper<Found extends Kept = Kept> {
  /** The live session that a cookie stands for. */
  load(cookie: string): Eventually<Found | undefined>;
  /** Throws if `contents` is too large to be kept in place of `before`. */
  checkSize(contents: Contents, before: Contents): void;
  save(found: Found | undefined, draft: Draft, renewal: Renewal): Eventually<CookieChange | undefined>;
  revoke(user: string): Promise<void>;
}

export const NOTHING: Contents = { user: undefined, terms: undefined, values: new Map(), flashes: new Map() };
export const REMOVE_COOKIE: CookieChange = { value: "", maxAge: 0 };

export function isEmpty({ user, values, flashes }: Contents): boolean {
  return user === undefined && values.size === 0 && flashes.size === 0;
}

export function cookieFor(value: string, lifetime: number, terms: LoginTerms | undefined): CookieChange {
  return { value, maxAge: terms?.remember === false ? undefined : lifetime };
}

/** So that most requests write nothing, activity is noted only this many times per `idleFor`. */
const RENEWALS = 10;

/** The idle and the absolute lifetime. */
export class Lifetimes {
  readonly idleFor: number;
  readonly maxAge: number;
  readonly now: () => number;

  constructor(idleFor: number, maxAge: number, now: () => number) {
    this.idleFor = idleFor;
    this.maxAge = maxAge;
    this.now = () => Math.floor(now());
  }

  maxAgeOf(terms: LoginTerms | undefined): number {
    return terms?.maxAge ?? this.maxAge;
  }

  isLive({ created, seen, terms }: Kept): boolean {
    return this.now() < Math.min(created + this.maxAgeOf(terms), seen + this.idleFor);
  }

  needsRenewal({ seen }: Kept): boolean {
    return this.now() - seen >= this.idleFor / RENEWALS;
  }

  /** How long a session that is in use now may last. */
  left(created: number, terms: LoginTerms | undefined): number {
    return Math.max(1, Math.min(this.idleFor, created + this.maxAgeOf(terms) - this.now()));
  }
}
