import { HttpError, whenReady } from "../../mod.ts";
import type { Eventually } from "../../router/internal/eventually.ts";
import { utf8Length } from "../../router/internal/mod.ts";
import { report } from "../../router/internal/stdio/report.ts";
import { cookieFor, isEmpty, REMOVE_COOKIE } from "./keeper.ts";
import type { Contents, CookieChange, Draft, Keeper, Lifetimes, Renewal } from "./keeper.ts";
import {
  changesOf,
  fromRecord,
  isId,
  keyOf,
  MAX_SIZE,
  newUserRecord,
  overflowOf,
  randomId,
  SessionTooLarge,
  toRecord,
  withChanges,
} from "./records.ts";
import type { Recorded } from "./records.ts";
import type { SessionStore } from "./session_store.ts";

interface Found extends Recorded {
  readonly id: string;
  readonly key: string;
}

/** Keeps the session on the server, and only a random id in the cookie. */
export class StoreKeeper implements Keeper<Found> {
  readonly #store: SessionStore;
  readonly #scope: string;
  readonly #life: Lifetimes;

  constructor(store: SessionStore, scope: string, life: Lifetimes) {
    this.#store = store;
    this.#scope = scope;
    this.#life = life;
  }

  load(id: string): Eventually<Found | undefined> {
    if (!isId(id)) return undefined;
    try {
      const found = this.#load(id);
      return found instanceof Promise ? found.catch(outage) : found;
    } catch (cause) {
      outage(cause);
    }
  }

  checkSize(contents: Contents, before: Contents): void {
    const userSize = utf8Length(contents.user ?? "");
    if (userSize > MAX_SIZE) throw new SessionTooLarge(userSize);
    const overflow = overflowOf(toRecord(before, 0), toRecord(contents, 0));
    if (overflow) throw overflow;
  }

  save(found: Found | undefined, draft: Draft, renewal: Renewal): Eventually<CookieChange | undefined> {
    if (
      found && renewal !== "never" && holdsOnlyFlashes(found) && !draft.rotated && (draft.changed || isEmpty(draft))
    ) {
      return this.#amendFlashes(found, draft, renewal === "now").catch(outage);
    }
    if (found && !draft.changed && renewal !== "now" && !this.#life.needsRenewal(found)) return undefined;
    if (!found) return this.#start(draft).catch(outage);
    if (!draft.rotated) return this.#amend(found, draft, renewal === "now").catch(outage);
    return (draft.cleared && draft.user === undefined ? this.#end(found, draft) : this.#rotate(found, draft)).catch(
      outage,
    );
  }

  async revoke(user: string): Promise<void> {
    try {
      await this.#store.delete(keyOf("user", this.#scope, user));
    } catch (cause) {
      outage(cause);
    }
  }

  #load(id: string): Eventually<Found | undefined> {
    const key = keyOf("session", this.#scope, id);
    return whenReady(this.#store.read(key), (record) => {
      const found = record && Object.assign(fromRecord(record), { id, key });
      if (!found || !this.#life.isLive(found)) return undefined;
      if (found.user === undefined) return found;
      // A missing user record ends that user's sessions, so a store that loses records cannot undo a `revoke`.
      const owner = this.#store.read(keyOf("user", this.#scope, found.user));
      return whenReady(owner, (owner) => owner && owner.grant === found.grant ? found : undefined);
    });
  }

  /** An update never makes a record, which is why a slow request cannot bring a session back. */
  async #amend(found: Found, draft: Draft, setsCookie: boolean): Promise<CookieChange | undefined> {
    const life = this.#life;
    const update = async (fields: Record<string, string | null>) =>
      await this.#store.update(found.key, fields, life.left(found.created, found.terms));
    const changes = draft.changed ? changesOf(found, draft) : {};
    const seen = { seen: `${life.now()}` };
    if (Object.values(changes).some((text) => text !== null)) await update({ ...changes, ...seen });
    else {
      // Write separately: a full store still allows removals, and a failure to record activity must not fail the page.
      if (draft.changed) await update(changes);
      if (setsCookie || life.needsRenewal(found)) await update(seen).catch(reportLoss("note a session's activity"));
    }
    return setsCookie ? this.#cookieOf(found) : undefined;
  }

  /**
   * Removes the cookie of a session that has become empty. The record stays until it expires, so that a parallel
   * request can still write to it. That request then sets the cookie again.
   */
  async #amendFlashes(found: Found, draft: Draft, setsCookie: boolean): Promise<CookieChange | undefined> {
    const cookie = await this.#amend(found, draft, setsCookie);
    const record = await this.#store.read(found.key);
    // A parallel login or logout has ended the session, and the cookie that it set must not be overwritten.
    if (!record) return undefined;
    const latest = fromRecord(record);
    if (isEmpty(latest)) return REMOVE_COOKIE;
    const mayHaveBeenEmpty = ![...found.flashes.keys()].some((id) => latest.flashes.has(id));
    return mayHaveBeenEmpty && !isEmpty(draft) ? this.#cookieOf(found) : cookie;
  }

  #cookieOf({ id, created, terms }: Found): CookieChange {
    return cookieFor(id, created + this.#life.maxAgeOf(terms) - this.#life.now(), terms);
  }

  /** The logout holds even if the store has no room for what is written after it. */
  async #end(found: Found, draft: Draft): Promise<CookieChange> {
    await this.#store.delete(found.key);
    return await this.#start(draft).catch(reportLoss("keep what was written after a logout")) ?? REMOVE_COOKIE;
  }

  async #rotate(found: Found, draft: Draft): Promise<CookieChange | undefined> {
    let contents: Contents = draft;
    if (!draft.cleared) {
      const latest = await this.#store.read(found.key);
      // A missing session means a parallel logout if it had a user. Otherwise it means that a login form was sent
      // twice.
      if (!latest && found.user !== undefined) return undefined;
      if (latest) {
        const merged = withChanges(latest, changesOf(found, draft));
        const overflow = overflowOf(latest, merged);
        if (overflow) throw overflow;
        contents = { ...fromRecord(merged), user: draft.user, terms: draft.terms };
      }
    }
    // In this order, a failure halfway loses nothing: the client still has its old id.
    const cookie = await this.#start(contents);
    await this.#store.delete(found.key);
    return cookie ?? REMOVE_COOKIE;
  }

  async #start(contents: Contents): Promise<CookieChange | undefined> {
    if (isEmpty(contents)) return undefined;
    const [id, now] = [randomId(), this.#life.now()];
    const { user, terms } = contents;
    const maxAge = this.#life.maxAgeOf(terms);
    const grant = user === undefined ? undefined : await this.#grant(user, maxAge);
    const key = keyOf("session", this.#scope, id);
    await this.#store.create(key, toRecord(contents, now, grant), this.#life.left(now, terms));
    return cookieFor(id, maxAge, terms);
  }

  /** Returns the grant that all of a user's sessions share, and keeps it for as long as any of them can live. */
  async #grant(user: string, maxAge: number): Promise<string> {
    const [key, fresh, life] = [keyOf("user", this.#scope, user), newUserRecord(), this.#life];
    await this.#store.create(key, fresh, life.maxAge);
    await this.#store.update(key, {}, life.maxAge);
    const { grant, until = "0" } = await this.#store.read(key) ?? fresh;
    // `until` notes a login that lasts longer than usual, so that a later, shorter login does not end it early.
    const longest = Math.max(maxAge, Number(until) - life.now());
    if (longest > life.maxAge) await this.#store.update(key, { until: `${life.now() + longest}` }, longest);
    return grant;
  }
}

function holdsOnlyFlashes({ user, values }: Contents): boolean {
  return user === undefined && values.size === 0;
}

function outage(cause: unknown): never {
  if (cause instanceof SessionTooLarge) throw cause;
  throw new HttpError(503, "Sessions are not available just now", {
    code: "outage",
    headers: { "retry-after": "1", "cache-control": "no-store" },
    // A cause would be logged for every request. A shared store gives no cause, since it logs its outage once.
    cause: cause instanceof HttpError ? cause.cause : cause,
  });
}

function reportLoss(action: string): (error: unknown) => undefined {
  return (error) => {
    // A shared store has logged its outage already.
    if (!(error instanceof HttpError) || error.cause !== undefined) report(`Cannot ${action}`, error);
  };
}
