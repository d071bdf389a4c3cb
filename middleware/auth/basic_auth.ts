import { type Context, type ContextKey, contextKey, HttpError, type Middleware, withDocs } from "../../mod.ts";
import { checkCallbacks, checkOptions, onVerdict, optionError } from "../../router/internal/mod.ts";
import { challengeOf, credentialsOf, GUARD_DOCS, isOneOf } from "./credentials.ts";

/** The options of {@linkcode basicAuth}. Give either `users` or `verify`. */
export interface BasicAuthOptions {
  /** Passwords by user name. They are compared in constant time. */
  readonly users?: Readonly<Record<string, string>>;
  /** Your own check. Only `true` lets the request in. */
  readonly verify?: (user: string, password: string, ctx: Context) => boolean | Promise<boolean>;
  /**
   * The name of the protected area.
   * @default `Restricted`
   */
  readonly realm?: string;
}

/** The name of the user whom {@linkcode basicAuth} let in. */
export const basicUserKey: ContextKey<string> = contextKey("basic user");

const utf8 = new TextDecoder("utf-8", { fatal: true });

/**
 * Asks for a user name and password (RFC 7617). They travel in the clear without HTTPS, and browsers send them for
 * other sites' forms too, so add `csrf`.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { basicAuth, basicUserKey } from "@psijs/psi/middleware";
 *
 * const admin = new Router().use(basicAuth({ users: { admin: "correct horse" } }));
 * admin.get("/", (_request, ctx) => new Response(`Hello, ${ctx.get(basicUserKey)}`));
 * ```
 */
export function basicAuth(options: BasicAuthOptions): Middleware {
  checkOptions("basicAuth", options, ["users", "verify", "realm"]);
  checkCallbacks("basicAuth", { verify: options.verify });
  if (!options.users === !options.verify) throw optionError("basicAuth", "it needs either users or verify");
  const verify = options.verify ?? verifierOf(options.users!);
  const challenge = `${challengeOf("basicAuth", "Basic", options.realm)}, charset="UTF-8"`;
  const refuse = (detail: string, code = "invalid_credentials") =>
    new HttpError(401, detail, { code, headers: { "www-authenticate": challenge } });

  const middleware: Middleware = function basicAuth(next) {
    return (request, ctx) => {
      const encoded = credentialsOf(request, ctx, "basic");
      if (encoded === undefined) return refuse("A user name and password are required", "missing_credentials");
      const pair = decode(encoded);
      if (!pair) return refuse("The credentials are not user:password in UTF-8 and base64");
      return onVerdict(verify(pair[0], pair[1], ctx), (yes) => {
        if (!yes) return refuse("The user name or password is wrong");
        ctx.set(basicUserKey, pair[0]);
        return next(request, ctx);
      });
    };
  };
  return withDocs(middleware, GUARD_DOCS);
}

function verifierOf(users: Readonly<Record<string, string>>): (user: string, password: string) => boolean {
  if (typeof users !== "object" || Array.isArray(users) || Object.keys(users).length === 0) {
    throw optionError("basicAuth", "users must map at least one name to a password");
  }
  // Compare whole `user:password` pairs, so that timing does not reveal which names exist.
  const pairs = Object.entries(users).map(([user, password]) => {
    if (user.includes(":")) throw optionError("basicAuth", `the name "${user}" has a colon`);
    if (typeof password !== "string" || password === "") throw optionError("basicAuth", `"${user}" has no password`);
    return `${user}:${password}`.normalize();
  });
  return (user, password) => isOneOf(`${user}:${password}`, pairs);
}

function decode(encoded: string): [user: string, password: string] | undefined {
  try {
    const text = utf8.decode(Uint8Array.from(atob(encoded), (char) => char.charCodeAt(0)));
    const colon = text.indexOf(":");
    // Normalising a long run of combining marks takes quadratic time.
    if (colon === -1 || /\p{Cc}|\p{M}{31}/u.test(text)) return undefined;
    return [text.slice(0, colon).normalize(), text.slice(colon + 1).normalize()];
  } catch {
    return undefined;
  }
}
