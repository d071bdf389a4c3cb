import type { AsyncLocalStorage } from "node:async_hooks";
import type { Context, Next } from "../../mod.ts";
import { builtinIfAny, checkCount, checkFlags, checkOptions } from "../../router/internal/mod.ts";
import { checkKind, flashId, kindOf, USUAL_KIND } from "./flashes.ts";
import { type Contents, type Draft, type Keeper, type LoginTerms, NOTHING } from "./keeper.ts";
import type { LoginOptions, Session } from "./types.ts";

const MAX_FLASHES = 20;

/** One request's work on a session. */
export class State implements Draft {
  user: string | undefined;
  terms: LoginTerms | undefined;
  values: ReadonlyMap<string, string>;
  flashes: ReadonlyMap<string, string>;
  rotated = false;
  cleared = false;
  changed = false;
  readonly written: Set<string> = new Set();
  /** The flashes that this request must leave unread, because it is a HEAD or a prefetch. */
  heldFlashes: ReadonlyMap<string, string> = NOTHING.flashes;
  /** The keys written since this request revoked its own user. It is unset if the request has not done so. */
  writtenSinceRevoke: Set<string> | undefined;
  /** How often the session has been read or written. */
  uses = 0;
  /** Set once the response is on its way. */
  closed = false;
  /** Whether a change was refused because the session was closed. */
  changedTooLate = false;
  /** The cookie that the client has for the session, once the response has left. */
  cookie = "";

  readonly #found: Contents;

  constructor(found: Contents = NOTHING) {
    this.#found = found;
    this.user = found.user;
    this.terms = found.terms;
    this.values = found.values;
    this.flashes = found.flashes;
  }

  /** Whether the visitor came with a session. */
  get existed(): boolean {
    return this.#found !== NOTHING;
  }

  noteWrite(key: string): void {
    this.written.add(key);
    this.writtenSinceRevoke?.add(key);
  }

  /** Ends the request's changes. A `revoke` becomes a logout only here, since a `login` after it keeps the values. */
  close(): void {
    this.closed = true;
    const kept = this.writtenSinceRevoke;
    if (!kept || this.rotated) return;
    this.user = this.terms = undefined;
    this.values = new Map([...this.values].filter(([key]) => kept.has(key)));
    this.flashes = new Map([...this.flashes].filter(([id]) => !this.#found.flashes.has(id)));
    this.changed = this.rotated = this.cleared = true;
  }
}

export function checkUser(action: string, user: unknown): void {
  if (typeof user !== "string" || user === "") {
    throw new TypeError(`Cannot ${action}: the user's id must be a string that is not empty`);
  }
}

function termsOf(options: LoginOptions): LoginTerms | undefined {
  checkOptions("the login", options, ["remember", "maxAge"]);
  const { remember, maxAge } = options;
  checkFlags("the login", { remember });
  if (maxAge !== undefined) checkCount("the login", "maxAge", maxAge);
  if ("remember" in options && !remember) return { remember: false, maxAge };
  return maxAge === undefined ? undefined : { maxAge };
}

/** What handlers get. */
export class OpenSession implements Session {
  readonly #state: State;
  readonly #keeper: Keeper;

  constructor(state: State, keeper: Keeper) {
    this.#state = state;
    this.#keeper = keeper;
  }

  static stateOf(session: object): State | undefined {
    return #state in session ? session.#state : undefined;
  }

  get user(): string | undefined {
    return this.#use().user;
  }

  login(user: string, options?: LoginOptions): void {
    checkUser("log in", user);
    const terms = options === undefined ? undefined : termsOf(options);
    const state = this.#use();
    if (state.user !== undefined && state.user !== user) this.logout();
    this.#change({ user, terms: options === undefined ? state.terms : terms });
    state.rotated = true;
  }

  logout(): void {
    const state = this.#use();
    this.#change(NOTHING, false);
    state.rotated = state.cleared = true;
  }

  get(key: string): unknown {
    const text = this.#use().values.get(key);
    return text === undefined ? undefined : JSON.parse(text);
  }

  set(key: string, value: unknown): void {
    if (value === undefined) return this.delete(key);
    const state = this.#use();
    const text = JSON.stringify(value, refuseCollections);
    if (text === undefined) throw new TypeError(`Cannot keep "${key}" in the session: JSON has no ${typeof value}`);
    this.#change({ values: new Map(state.values).set(String(key), text) });
    state.noteWrite(String(key));
  }

  delete(key: string): void {
    const state = this.#use();
    const values = new Map(state.values);
    if (!values.delete(String(key)) && !state.closed) return;
    this.#change({ values }, false);
    state.noteWrite(String(key));
  }

  flash(message: string, kind: string = USUAL_KIND): void {
    if (typeof message !== "string") throw new TypeError("Cannot flash a message that is not a string");
    checkKind(kind);
    const earlier = [...this.#use().flashes].slice(1 - MAX_FLASHES);
    // The random part keeps apart the messages of parallel requests.
    const id = `${parseInt(earlier.at(-1)?.[0] ?? "0") + 1}-${crypto.randomUUID().slice(0, 8)}`;
    this.#change({ flashes: new Map(earlier).set(flashId(id, kind), message) });
  }

  takeFlashes(kind?: string): string[] {
    if (kind !== undefined) checkKind(kind);
    const { flashes, heldFlashes, closed } = this.#use();
    // Once the session is closed, flashes cannot be removed, so they stay for another request.
    if (flashes.size === 0 || closed) return [];
    const isTaken = ([id]: [string, string]) => !heldFlashes.has(id) && (kind === undefined || kindOf(id) === kind);
    const taken = [...flashes].filter(isTaken).map(([, message]) => message);
    if (taken.length > 0) this.#change({ flashes: new Map([...flashes].filter((flash) => !isTaken(flash))) }, false);
    return taken;
  }

  #use(): State {
    this.#state.uses++;
    return this.#state;
  }

  #change(changes: Partial<Contents>, grows = true): void {
    const state = this.#state;
    if (state.closed) {
      state.changedTooLate = true;
      throw new Error("Cannot change the session: it was saved when the response left");
    }
    if (grows) this.#keeper.checkSize({ ...state, ...changes }, state);
    Object.assign(state, changes).changed = true;
  }
}

/** JSON would silently turn a Map or a Set into `{}`. */
function refuseCollections(_name: string, value: unknown): unknown {
  if (value instanceof Map || value instanceof Set) {
    throw new TypeError(`Cannot keep a ${value.constructor.name} in the session: use an array or a plain object`);
  }
  return value;
}

/**
 * Tells a request that it has revoked its own user. It uses async context, since `revoke` takes no `ctx`. The user's
 * other requests must not be told: their later writes were meant for the session that has ended.
 */
export class OwnRevocations {
  #current: AsyncLocalStorage<State> | undefined;

  /** Runs the rest of the request. */
  watch(state: State, next: Next, request: Request, ctx: Context): Response | Promise<Response> {
    const hooks = builtinIfAny("async_hooks");
    if (!hooks) return next(request, ctx);
    return (this.#current ??= new hooks.AsyncLocalStorage()).run(state, next, request, ctx);
  }

  note(user: string): void {
    const state = this.#current?.getStore();
    if (state?.user === user && !state.closed) state.writtenSinceRevoke = new Set();
  }
}
