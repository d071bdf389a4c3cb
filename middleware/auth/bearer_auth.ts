import { type Context, type Middleware, withDocs } from "../../mod.ts";
import { checkCallbacks, checkOptions, onVerdict, optionError } from "../../router/internal/mod.ts";
import { challengeOf, credentialsOf, GUARD_DOCS, invalidToken, isOneOf, missingToken } from "./credentials.ts";

/** The options of {@linkcode bearerAuth}. Give either `tokens` or `verify`. */
export interface BearerAuthOptions {
  /** The tokens that are let in. They are compared in constant time. */
  readonly tokens?: readonly string[];
  /** Your own check, which can also put the token's owner in the context. Only `true` lets the request in. */
  readonly verify?: (token: string, ctx: Context) => boolean | Promise<boolean>;
  /**
   * The name of the protected area.
   * @default `Restricted`
   */
  readonly realm?: string;
}

const VISIBLE = /^[!-~]+$/;

/**
 * Asks for `Authorization: Bearer …` (RFC 6750). Whoever has the token gets in, so use HTTPS.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { bearerAuth } from "@psijs/psi/middleware";
 *
 * new Router().use(bearerAuth({ tokens: [crypto.randomUUID()] }));
 * ```
 */
export function bearerAuth(options: BearerAuthOptions): Middleware {
  checkOptions("bearerAuth", options, ["tokens", "verify", "realm"]);
  checkCallbacks("bearerAuth", { verify: options.verify });
  if (!options.tokens === !options.verify) throw optionError("bearerAuth", "it needs either tokens or verify");
  const verify = options.verify ?? verifierOf(options.tokens!);
  const challenge = challengeOf("bearerAuth", "Bearer", options.realm);

  const middleware: Middleware = function bearerAuth(next) {
    return (request, ctx) => {
      const token = credentialsOf(request, ctx, "bearer");
      if (token === undefined) return missingToken(challenge);
      return onVerdict(
        VISIBLE.test(token) && verify(token, ctx),
        (yes) => yes ? next(request, ctx) : invalidToken(challenge, "The token is not valid"),
      );
    };
  };
  return withDocs(middleware, GUARD_DOCS);
}

function verifierOf(tokens: readonly string[]): (token: string) => boolean {
  const fits = (token: unknown) => typeof token === "string" && VISIBLE.test(token);
  if (!Array.isArray(tokens) || tokens.length === 0 || !tokens.every(fits)) {
    throw optionError("bearerAuth", "tokens must list at least one token, each of ASCII without spaces or line breaks");
  }
  const secrets = [...tokens];
  return (token) => isOneOf(token, secrets);
}
