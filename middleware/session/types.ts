import type { ContextKey, Middleware, Provider } from "../../mod.ts";
import type { CookieAttributes } from "../../render/mod.ts";
import type { SessionStore } from "./session_store.ts";

/** How long one login lasts. */
export interface LoginOptions {
  /**
   * With `false`, the cookie ends when the browser closes. An explicit `undefined`, which is what an unticked checkbox
   * gives, counts as `false`.
   * @default `true`
   */
  readonly remember?: boolean | undefined;
  /** Milliseconds until the server ends the login, in place of the `maxAge` of `sessions`. `idleFor` still applies. */
  readonly maxAge?: number | undefined;
}

/** One visitor's session. Changes are saved before the response leaves; after that, a change throws. */
export interface Session<Data = Record<string, unknown>> {
  /** Who is logged in, if anyone is. */
  readonly user: string | undefined;
  /**
   * Logs a user in. The session gets a new id. Its values stay, unless another user was logged in.
   *
   * @param options How long the login lasts. Without options, a user who is already logged in keeps the earlier ones.
   */
  login(user: string, options?: LoginOptions): void;
  /** Ends the session, with all its values. What is written afterwards starts a new one. */
  logout(): void;
  /** Reads a value. It is a copy, so call `set` to keep a change to it. */
  get<Key extends keyof Data & string>(key: Key): Data[Key] | undefined;
  /**
   * Keeps a value, as JSON.
   *
   * @throws If the session would become too large. Nothing changes then.
   */
  set<Key extends keyof Data & string>(key: Key, value: Data[Key]): void;
  /** Removes a value. */
  delete(key: keyof Data & string): void;
  /**
   * Keeps a message until it is read.
   *
   * @param kind A word such as `"error"`. The default is `"notice"`.
   */
  flash(message: string, kind?: string): void;
  /**
   * Gives the messages, oldest first, and uses them up. A prefetch gets none, and leaves them for a real visit.
   *
   * @param kind Takes only those of this kind.
   */
  takeFlashes(kind?: string): string[];
}

/** The middleware, which is also the key of the session in the context. */
export interface Sessions<Data = Record<string, unknown>> extends Middleware, ContextKey<Session<Data>> {
  /** The key's name in error messages. */
  readonly name: string;
  /**
   * Ends all of a user's sessions. If that user made the current request, later writes start a new session.
   *
   * @throws If the sessions have no `store`.
   */
  revoke(user: string): Promise<void>;
  /**
   * Makes a guard that lets only logged-in users by. The guard is also the context key of the user's id, and reading
   * that key compiles only behind the guard. A browser is sent to `loginUrl`, with the return path in `next`. Other
   * clients get 401.
   *
   * @example
   * ```ts
   * import { Router } from "@psijs/psi";
   * import { memorySessions, sessions } from "@psijs/psi/session";
   *
   * const session = sessions({ store: memorySessions() });
   * const user = session.required({ loginUrl: "/login" });
   * new Router().use(session).with(user).get("/profile", (_request, ctx) => new Response(ctx.get(user)));
   * ```
   */
  required(options?: RequiredOptions): Provider<"user", string>;
}

/** The options of a session's `required`. */
export interface RequiredOptions {
  /** The login page: a path, to which the app's prefix is added, or a whole URL. Without it, everyone gets 401. */
  readonly loginUrl?: string;
}

/** The options of {@linkcode sessions}. Give one of `secrets` and `store`. Times are milliseconds. */
export interface SessionsOptions {
  /** Keeps sessions in an encrypted cookie. Give random strings of at least 32 characters, the newest first. */
  readonly secrets?: readonly string[];
  /** Keeps sessions on the server: in `memorySessions()`, a `sqliteStore`, a `redisStore`, or a store of your own. */
  readonly store?: SessionStore | { readonly sessionStore?: SessionStore };
  /**
   * How long a session lasts without a request.
   * @default 7 days
   */
  readonly idleFor?: number;
  /**
   * How long a session lasts at most, from its start or its login.
   * @default 30 days
   */
  readonly maxAge?: number;
  /**
   * The name and attributes of the session's cookie.
   * @default `__Host-session`, with `HttpOnly`, `Secure` and `SameSite=Lax`; on `http://localhost`, `session`
   */
  readonly cookie?: Partial<Omit<CookieAttributes, "maxAge" | "httpOnly">>;
  /**
   * The time in Unix milliseconds.
   * @default `Date.now`
   */
  readonly now?: () => number;
}
