/** Tells a client about a limiter's decision. */
import { HttpError, type MiddlewareDocs, withHeaders } from "../../mod.ts";
import { headersOf } from "../../router/insiders.ts";
import { checkFlags, checkOptions, optionError } from "../../router/internal/mod.ts";
import type { Decision } from "../limit/policy.ts";
import { toSeconds } from "../limit/waiting.ts";
import { TOKEN } from "../options/header_options.ts";

/** Which headers `rateLimit` sends. Give another name to rename one, or `false` to leave it out. */
export interface RateLimitHeaders {
  /**
   * The header that gives the limit.
   * @default `X-RateLimit-Limit`
   */
  readonly limit?: string | false;
  /**
   * The header that gives how much of the quota is left.
   * @default `X-RateLimit-Remaining`
   */
  readonly remaining?: string | false;
  /**
   * When the whole quota is back, in Unix seconds.
   * @default `X-RateLimit-Reset`
   */
  readonly reset?: string | false;
  /**
   * On a refusal, the seconds until a retry will succeed.
   * @default `Retry-After`
   */
  readonly retryAfter?: string | false;
  /**
   * Also sends `RateLimit` and `RateLimit-Policy`, as in draft 11 of the IETF's specification.
   * @default false
   */
  readonly ietf?: boolean;
}

/** Header names, and `false` for those that are left out. */
export type HeaderNames = Required<RateLimitHeaders>;

const DEFAULT_NAMES: HeaderNames = {
  limit: "x-ratelimit-limit",
  remaining: "x-ratelimit-remaining",
  reset: "x-ratelimit-reset",
  retryAfter: "retry-after",
  ietf: false,
};

export function checkHeaderNames(owner: string, given: RateLimitHeaders | false = {}): HeaderNames {
  if (given === false) given = { limit: false, remaining: false, reset: false };
  checkOptions(`the headers of ${owner}`, given, Object.keys(DEFAULT_NAMES));
  const nameOf = (part: Exclude<keyof HeaderNames, "ietf">): string | false => {
    const name = given[part] ?? DEFAULT_NAMES[part];
    if (name === false || (typeof name === "string" && TOKEN.test(name))) return name;
    throw optionError(owner, `headers.${part} must be a header's name or false, not ${JSON.stringify(name)}`);
  };
  const { ietf = false } = given;
  checkFlags(owner, { "headers.ietf": ietf });
  const [limit, remaining, reset, retryAfter] = (["limit", "remaining", "reset", "retryAfter"] as const).map(nameOf);
  return { limit, remaining, reset, retryAfter, ietf };
}

export function docsOf({ limit, remaining, reset, retryAfter, ietf }: HeaderNames): MiddlewareDocs {
  const named = (...pairs: [string | false, string][]) => Object.fromEntries(pairs.filter(([name]) => name));
  const headers = named([retryAfter, "The seconds to wait."]);
  return {
    responses: { 429: { description: "The rate limit is used up", headers } },
    responseHeaders: named(
      [limit, "The quota."],
      [remaining, "What is left of the quota."],
      [reset, "When the whole quota is back, in Unix seconds."],
      [ietf && "ratelimit-policy", "The quota and its window, as the IETF draft writes them."],
      [ietf && "ratelimit", "What is left, as the IETF draft writes it."],
    ),
  };
}

export function quotaHeaders(decision: Decision, names: HeaderNames, now: number): Record<string, string> {
  const headers: Record<string, string> = {};
  if (names.limit) headers[names.limit] = String(decision.limit);
  if (names.remaining) headers[names.remaining] = String(decision.remaining);
  if (names.reset) headers[names.reset] = toSeconds(now + decision.resetAfter);
  if (names.retryAfter && !decision.allowed && decision.retryAfter !== Infinity) {
    headers[names.retryAfter] = toSeconds(decision.retryAfter);
  }
  return headers;
}

/** Adds the headers, unless a limiter further in has reported a quota that is at least as tight. */
export function withQuota(response: Response, decision: Decision, names: HeaderNames, now: number): Response {
  const inner = names.remaining && headersOf(response).get(names.remaining.toLowerCase());
  if (inner && decision.allowed && (response.status === 429 || Number(inner) <= decision.remaining)) return response;
  return withHeaders(response, quotaHeaders(decision, names, now));
}

/** A decision and, for the IETF fields, the milliseconds until `remaining` grows. */
export interface DecisionWithRefill extends Decision {
  readonly moreAfter?: number;
}

/** The largest integer of a structured field. A client must ignore a field with a larger one. */
const MAX_FIELD_INTEGER = 999_999_999_999_999;
const fieldInteger = (value: number) => Math.min(value, MAX_FIELD_INTEGER);

/** Adds this limiter to the two lists of draft-ietf-httpapi-ratelimit-headers-11. */
export function withIetfFields(
  response: Response,
  decision: DecisionWithRefill,
  policy: string,
  window: number,
): Response {
  const { allowed, limit, remaining, retryAfter, moreAfter = 0 } = decision;
  const wait = allowed || retryAfter === Infinity ? moreAfter : retryAfter;
  const listed = (name: string, item: string) => [response.headers.get(name), item].filter(Boolean).join(", ");
  // The draft has no unit below a second.
  const period = window % 1000 === 0 ? `;w=${window / 1000}` : "";
  return withHeaders(response, {
    "ratelimit-policy": listed("ratelimit-policy", `"${policy}";q=${fieldInteger(limit)}${period}`),
    "ratelimit": listed(
      "ratelimit",
      `"${policy}";r=${fieldInteger(remaining)};t=${fieldInteger(Math.ceil(wait / 1000))}`,
    ),
  });
}

export function refusal(decision: Decision, headers: Record<string, string>): HttpError {
  const detail = decision.retryAfter === Infinity
    ? "This request costs more than the rate limit ever allows"
    : `The rate limit is used up: try again in ${toSeconds(decision.retryAfter)} s`;
  return new HttpError(429, detail, { code: "rate_limited", headers });
}

/**
 * The 429 that `rateLimit` gives, for a handler that asks a limiter itself. `headers` renames or leaves out headers as
 * in `rateLimit`.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { createLimiter } from "@psijs/psi/limit";
 * import { tooManyRequests } from "@psijs/psi/middleware";
 *
 * const resets = createLimiter({ limit: 5, window: 60_000 });
 * new Router().post("/users/{name}/reset", (_request, ctx) => {
 *   const decision = resets.take(ctx.params.name);
 *   return decision.allowed ? new Response("Sent") : tooManyRequests(decision);
 * });
 * ```
 */
export function tooManyRequests(decision: Decision, headers?: Omit<RateLimitHeaders, "ietf"> | false): HttpError {
  const names = headers === undefined ? DEFAULT_NAMES : checkHeaderNames("tooManyRequests", headers);
  return refusal(decision, quotaHeaders(decision, names, Date.now()));
}
