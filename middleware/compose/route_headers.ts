import { chain, type Middleware, type ValueCondition, whenReady, withHeaders } from "../../mod.ts";
import { checkOptions, optionError } from "../../router/internal/mod.ts";
import { checkToken } from "../options/header_options.ts";

/** One choice of {@linkcode routeHeaders}. */
export interface HeaderRoute {
  /** The request header to look at. */
  readonly header: string;
  /** The condition on the header: exact text, a regex to match, or `true` for any value. */
  readonly value: ValueCondition;
  /** The middleware for such requests. */
  readonly use: Middleware;
}

/**
 * Runs the middleware of the first choice that fits the request's headers, or else `otherwise`, and adds those headers
 * to `Vary`. A client can send any header, so no choice should skip a guard.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { cors, routeHeaders } from "@psijs/psi/middleware";
 *
 * const origin = "https://app.example.com";
 * const own = cors({ origin, credentials: true });
 * new Router().use(routeHeaders([{ header: "origin", value: origin, use: own }], cors()));
 * ```
 */
export function routeHeaders(routes: readonly HeaderRoute[], otherwise?: Middleware): Middleware {
  if (!Array.isArray(routes) || routes.length === 0) throw optionError("routeHeaders", "it needs an array of choices");
  const matchers = routes.map(matcherOf);
  const choices = routes.map(({ use }) => chain(use));
  const fallback = otherwise === undefined ? chain() : chain(otherwise);
  const vary = { vary: [...new Set(routes.map(({ header }) => header.toLowerCase()))].join(", ") };
  const addVary = (response: Response | Error) => withHeaders(response, vary);

  return function routeHeaders(next) {
    const chains = choices.map((choice) => choice(next));
    const rest = fallback(next);
    return (request, ctx) => {
      const chosen = matchers.findIndex((matches) => matches(request));
      return whenReady((chains[chosen] ?? rest)(request, ctx), addVary);
    };
  };
}

function matcherOf(route: HeaderRoute): (request: Request) => boolean {
  checkOptions("routeHeaders", route, ["header", "value", "use"]);
  const { header, value } = route;
  checkToken("routeHeaders", "header", header);
  if (value !== true && typeof value !== "string" && !(value instanceof RegExp)) {
    throw optionError("routeHeaders", `the value for "${header}" must be a string, a regex or true`);
  }
  return (request) => {
    const sent = request.headers.get(header);
    // Unlike `test`, `search` ignores the position that a global regex remembers.
    return sent !== null && (value instanceof RegExp ? sent.search(value) !== -1 : value === true || sent === value);
  };
}
