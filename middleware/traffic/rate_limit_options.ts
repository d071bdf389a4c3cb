import type { Context, Middleware } from "../../mod.ts";
import type { Decision } from "../limit/policy.ts";
import type { FromRequest } from "../limit/request_keys.ts";
import type { LimiterOptions } from "../limit/types.ts";
import type { RateLimitHeaders } from "./rate_limit_headers.ts";

/** What a hook of {@linkcode rateLimit} gives: its own answer, or nothing to keep the usual one. */
export type HookResult = Response | Error | void | Promise<Response | Error | void>;

/** The options of {@linkcode rateLimit}. */
export interface RateLimitOptions extends Omit<LimiterOptions, "limit" | "refundable"> {
  /** How much a key may spend per `window`. A function can vary it by plan: `Infinity` is no limit, 0 is no access. */
  readonly limit: number | FromRequest<number>;
  /**
   * Whose quota a request spends.
   * @default `byIp()`
   */
  readonly key?: FromRequest<string>;
  /**
   * How much of the quota a request spends, as a whole number.
   * @default 1
   */
  readonly cost?: number | FromRequest<number>;
  /** Lets a request through uncounted. */
  readonly skip?: FromRequest<boolean>;
  /**
   * Refunds a request's cost if this returns `true` for its response. The cost is spent first, so parallel requests
   * cannot all get through. A client that has left gets no refund.
   */
  readonly refundIf?: (response: Response, request: Request, ctx: Context) => boolean | Promise<boolean>;
  /** Runs on a refusal, and may replace the 429. The headers are added either way. */
  readonly onLimit?: (request: Request, ctx: Context, decision: Decision) => HookResult;
  /** Runs when `key`, `limit`, `cost` or `skip` fails, and may replace the error. */
  readonly onError?: (error: unknown, request: Request, ctx: Context) => HookResult;
  /** Renames headers or leaves them out. `false` leaves only `Retry-After`. */
  readonly headers?: RateLimitHeaders | false;
}

/** The middleware that `rateLimit` returns. Its methods take a key as the `key` option returns it. */
export interface RateLimit extends Middleware {
  /**
   * Tells what a key has left, and spends nothing.
   *
   * @param options `limit` is the key's own limit, and is required if the `limit` option is a function. `cost` is 1 by
   * default.
   */
  peek(key: string, options?: { readonly limit?: number; readonly cost?: number }): Promise<Decision>;
  /** Gives a key its whole quota back. */
  reset(key: string): Promise<void>;
}
