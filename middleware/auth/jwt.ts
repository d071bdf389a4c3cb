/**
 * JSON Web Tokens: middleware that asks for one, and functions that sign and verify them.
 *
 * @module
 */
import {
  type Context,
  type ContextKey,
  contextKey,
  type Middleware,
  type Next,
  whenReady,
  withDocs,
} from "../../mod.ts";
import { getCookie } from "../../render/mod.ts";
import { checkFlags, checkOptions } from "../../router/internal/mod.ts";
import { checkToken } from "../options/header_options.ts";
import { credentialsOf, GUARD_DOCS, missingToken } from "./credentials.ts";
import { type JwtClaims, verifier, VERIFY_OPTIONS, type VerifyJwtOptions } from "./jwt_claims.ts";

export { type JwtClaims, verifyJwt, type VerifyJwtOptions } from "./jwt_claims.ts";
export type { JwtAlgorithm, JwtKey } from "./jwt_keys.ts";
export { signJwt, type SignJwtOptions } from "./jwt_sign.ts";

/** The options of {@linkcode jwt}. Give one of `secret`, `publicKey` and `jwks`. */
export interface JwtOptions<Claims = JwtClaims> extends VerifyJwtOptions<Claims> {
  /** A cookie to take the token from when `Authorization` has none. Use `csrf` with it. */
  readonly cookie?: string;
  /**
   * Lets in a request with no token, leaving the claims unset. A bad token is still refused.
   * @default false
   */
  readonly optional?: boolean;
}

/** The middleware that {@linkcode jwt} gives. */
export interface JwtMiddleware<Claims = JwtClaims> extends Middleware {
  /** The key of the verified claims: `ctx.get(auth.claims)`. */
  readonly claims: ContextKey<Claims>;
}

/**
 * Lets in requests with a valid token, and refuses the rest with 401. If the issuer also signs tokens for other
 * services, set `audience`, or those tokens will be valid here. A token cannot be revoked before it expires.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { jwt } from "@psijs/psi/jwt";
 * import { z } from "zod";
 *
 * const auth = jwt({
 *   jwks: "https://id.example.com/.well-known/jwks.json",
 *   algorithms: ["RS256"],
 *   issuer: "https://id.example.com",
 *   audience: "orders",
 *   schema: z.object({ sub: z.string() }),
 * });
 * new Router().use(auth).get("/me", (_request, ctx) => new Response(ctx.get(auth.claims).sub));
 * ```
 */
export function jwt<Claims = JwtClaims>(options: JwtOptions<Claims>): JwtMiddleware<Claims> {
  checkOptions("jwt", options, [...VERIFY_OPTIONS, "cookie", "optional"]);
  const { cookie, optional } = options;
  const { challenge, verify } = verifier("jwt", options);
  if (cookie !== undefined) checkToken("jwt", "cookie", cookie);
  checkFlags("jwt", { optional });
  const scheme = options.scheme?.toLowerCase() ?? "bearer";
  const claims = contextKey<Claims>("JWT claims");

  const admit = (token: string, next: Next, request: Request, ctx: Context) =>
    whenReady(verify(token), (verified) => {
      ctx.set(claims, verified);
      return next(request, ctx);
    });

  const middleware: Middleware = function jwt(next) {
    return (request, ctx) => {
      const token = credentialsOf(request, ctx, scheme) ?? (cookie && getCookie(request, cookie));
      if (token) return admit(token, next, request, ctx);
      return optional ? next(request, ctx) : missingToken(challenge);
    };
  };
  return Object.assign(withDocs(middleware, GUARD_DOCS), { claims });
}
