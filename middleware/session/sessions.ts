import { type Context, inMemoryBody, type Middleware, type Next, whenReady } from "../../mod.ts";
import { withErrorPageValues } from "../../render/insiders.ts";
import { addViewValues } from "../../render/mod.ts";
import { headersOf } from "../../router/insiders.ts";
import { discard, refuseWorkers } from "../../router/internal/mod.ts";
import { checkCallbacks, checkCount, checkOptions, optionError } from "../../router/internal/options.ts";
import type { Eventually } from "../../router/internal/mod.ts";
import { isSpeculative } from "./browser_signs.ts";
import { CookieKeeper } from "./cookie_keeper.ts";
import { forTemplates, standInForTemplates } from "./for_templates.ts";
import { type CookieChange, isEmpty, type Keeper, type Kept, Lifetimes, REMOVE_COOKIE } from "./keeper.ts";
import { LoginWatch } from "./login_watch.ts";
import { isInMemory } from "./memory.ts";
import { isPage, madePrivate, watchUses } from "./privacy.ts";
import { requireLogin } from "./required.ts";
import { type SentCookie, SessionCookie } from "./session_cookie.ts";
import type { SessionStore } from "./session_store.ts";
import { checkUser, OpenSession, OwnRevocations, State } from "./state.ts";
import { StoreKeeper } from "./store_keeper.ts";
import type { RequiredOptions, Session, Sessions, SessionsOptions } from "./types.ts";

const DAY = 86_400_000;
const MIN_SECRET_LENGTH = 32;

/** One request, with the cookie that it brought and the session that the cookie stood for. */
interface Visit {
  readonly request: Request;
  readonly ctx: Context;
  readonly state: State;
  readonly sent: SentCookie | undefined;
  readonly found: Kept | undefined;
}

/**
 * Gives each visitor a session, in an encrypted cookie or in a store. The result is both the middleware and the context
 * key. Nothing is kept until something is written. A session in a cookie cannot be revoked: if a logout must also end
 * stolen copies, use a store.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { text } from "@psijs/psi/render";
 * import { sessions } from "@psijs/psi/session";
 *
 * const session = sessions<{ visits: number }>({ secrets: [crypto.randomUUID()] });
 * const app = new Router().use(session);
 * app.get("/", (_request, ctx) => {
 *   const visits = (ctx.get(session).get("visits") ?? 0) + 1;
 *   ctx.get(session).set("visits", visits);
 *   return text(`Visit ${visits}`);
 * });
 * ```
 */
export function sessions<Data = Record<string, unknown>>(options: SessionsOptions): Sessions<Data> {
  checkOptions("sessions", options, ["secrets", "store", "idleFor", "maxAge", "cookie", "now"]);
  const life = lifetimesOf(options);
  const cookie = new SessionCookie(options.cookie, life.now);
  const keeper = keeperFor(options, cookie, life);
  const logins = new LoginWatch(keeper);
  const revocations = options.store === undefined ? undefined : new OwnRevocations();

  function open(next: Next, request: Request, ctx: Context, sent?: SentCookie, found?: Kept) {
    const state = new State(found);
    if (sent) state.cookie = sent.value;
    if (found?.flashes.size && isSpeculative(request)) state.heldFlashes = found.flashes;
    const session = new OpenSession(state, keeper);
    ctx.set(key, session as Session<Data>);
    watchUses(ctx, { session, state });
    addViewValues(ctx, { session: forTemplates(session) });
    const answer = revocations && found?.user ? revocations.watch(state, next, request, ctx) : next(request, ctx);
    return whenReady(answer, (response): Eventually<Response> => {
      state.close();
      if (found || state.changed) return save(response, { request, ctx, state, sent, found });
      return state.uses > 0 ? madePrivate(response) : response;
    });
  }

  function save(response: Response, visit: Visit): Eventually<Response> {
    const { request, ctx, state, sent, found } = visit;
    if (!sent && state.user === undefined && (isEmpty(state) || cookie.mayBeWithheld(request, ctx))) {
      return madePrivate(response);
    }
    const renewal = !mayAddHeaders(response, state)
      ? "never"
      : found && cookie.needsSecuring(request, sent!, found)
      ? "now"
      : "when due";
    const saving = keeper.save(found, state, renewal);
    if (!(saving instanceof Promise)) return addHeaders(response, visit, saving);
    return saving.then((change) => addHeaders(response, visit, change), (error) => {
      discard(response.body);
      throw error;
    });
  }

  /** Sets the cookie if it has changed, and keeps a response that depends on the session out of shared caches. */
  function addHeaders(response: Response, visit: Visit, change: CookieChange | undefined): Eventually<Response> {
    const { request, ctx, state, sent, found } = visit;
    if (!found && state.cleared) change ??= REMOVE_COOKIE;
    if (change) state.cookie = change.value;
    if (change) return keptPrivate(cookie.write(response, change, request, ctx, sent), visit);
    if (state.uses > 0) return keptPrivate(response, visit);
    if (!mayAddHeaders(response, state)) return response;
    // A streamed body may still read the session after the headers have been sent.
    return whenReady(inMemoryBody(response), (body) => body === undefined ? keptPrivate(response, visit) : response);
  }

  const middleware: Middleware = function sessions(next) {
    return (request, ctx) => {
      if (ctx.has(key)) return next(request, ctx);
      const sent = cookie.read(request, ctx);
      if (!sent) return open(next, request, ctx);
      return whenReady(keeper.load(sent.value), (found) => open(next, request, ctx, sent, found));
    };
  };
  const key: Sessions<Data> = Object.assign(middleware, {
    async revoke(user: string) {
      checkUser("revoke sessions", user);
      await keeper.revoke(user);
      revocations?.note(user);
    },
    required: (options?: RequiredOptions) => requireLogin(key, logins, options),
  });
  return withErrorPageValues(key, () => ({ session: standInForTemplates() }));
}

/** A response that has not used the session, and says how to cache it, is left as it is. */
function mayAddHeaders(response: Response, state: State): boolean {
  return state.uses > 0 || !headersOf(response).has("cache-control");
}

function keptPrivate(response: Response, { state, found }: Visit): Response {
  const isUsers = (found?.user !== undefined && state.uses > 0) || (state.user !== undefined && isPage(response));
  return madePrivate(response, isUsers ? "no-store" : "no-cache");
}

function lifetimesOf({ idleFor = 7 * DAY, maxAge = 30 * DAY, now = () => Date.now() }: SessionsOptions): Lifetimes {
  checkCount("sessions", "idleFor", idleFor);
  checkCount("sessions", "maxAge", maxAge);
  checkCallbacks("sessions", { now });
  return new Lifetimes(idleFor, maxAge, now);
}

function keeperFor({ secrets, store }: SessionsOptions, cookie: SessionCookie, life: Lifetimes): Keeper {
  if ((secrets === undefined) === (store === undefined)) throw optionError("sessions", "give one of secrets and store");
  if (isInMemory(store)) {
    refuseWorkers(
      "each worker would have its own memorySessions(), so give sessions() a store that they share, such as sqliteStore",
    );
  }
  if (store !== undefined) return new StoreKeeper(checkStore(store), cookie.scope, life);
  const isStrong = (secret: unknown) => typeof secret === "string" && secret.length >= MIN_SECRET_LENGTH;
  if (!Array.isArray(secrets) || secrets.length === 0 || !secrets.every(isStrong)) {
    throw optionError("sessions", `secrets must list strings of at least ${MIN_SECRET_LENGTH} characters`);
  }
  return new CookieKeeper(secrets, cookie, life);
}

function checkStore(given: unknown): SessionStore {
  const store = ((given as { sessionStore?: unknown } | null)?.sessionStore ?? given) as SessionStore | null;
  if ((["read", "create", "update", "delete"] as const).every((name) => typeof store?.[name] === "function")) {
    return store!;
  }
  throw optionError(
    "sessions",
    "store must be memorySessions(), come from sqliteStore, redisStore or createStore, or have read, create, update and delete",
  );
}
