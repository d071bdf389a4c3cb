/** Cross-origin resource sharing, by the Fetch standard's "CORS protocol". */
import { type Context, HttpError, type Middleware, whenReady, withHeaders } from "../../mod.ts";
import { noContent } from "../../render/mod.ts";
import { checkCount, checkFlags, checkOptions, onVerdict, optionError } from "../../router/internal/mod.ts";
import { checkTokens } from "../options/header_options.ts";
import { originMatcher } from "./origins.ts";

/** The options of {@linkcode cors}. */
export interface CorsOptions {
  /**
   * Who may read responses: `*` for everyone, origins such as `https://*.example.com`, or a check of your own.
   * @default `*`
   */
  readonly origin?: string | readonly string[] | ((origin: string, ctx: Context) => boolean | Promise<boolean>);
  /**
   * The methods that a preflight allows.
   * @default GET, HEAD, POST, PUT, PATCH, DELETE and QUERY
   */
  readonly methods?: readonly string[];
  /**
   * The request headers that a preflight allows.
   * @default whichever it asks for
   */
  readonly allowHeaders?: readonly string[];
  /** The response headers that scripts may read, besides the few that they always can. */
  readonly exposeHeaders?: readonly string[];
  /**
   * Whether requests may carry cookies. If so, `origin` and the lists of methods and headers cannot be `*`.
   * @default false
   */
  readonly credentials?: boolean;
  /**
   * How long a browser may keep a preflight's answer, in milliseconds.
   * @default ten minutes
   */
  readonly maxAge?: number;
}

type Fields = Record<string, string>;

const METHODS = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "QUERY"];
const ALLOW_ORIGIN = "access-control-allow-origin";
const VARY_PREFLIGHT = { vary: "Origin, Access-Control-Request-Method, Access-Control-Request-Headers" };

/**
 * Lets pages on other origins read responses, and answers their preflights. It does not stop a request from running:
 * `csrf` does that.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { cors } from "@psijs/psi/middleware";
 *
 * new Router().use(cors({ origin: ["https://app.example.com"], credentials: true }));
 * ```
 */
export function cors(options: CorsOptions = {}): Middleware {
  const { actual, preflight } = fixedHeaders(options);
  const { origin: allowed = "*", allowHeaders } = options;
  const open = [allowed].flat().includes("*");
  const allows = open ? undefined : typeof allowed === "function" ? allowed : originMatcher("cors", allowed);
  const forEveryone = Object.freeze({ [ALLOW_ORIGIN]: "*", ...actual });
  const forNamed = Object.freeze({ ...actual, vary: "Origin" });
  const forOthers = Object.freeze({ vary: "Origin" });
  const addForEveryone = (response: Response) => withHeaders(response, forEveryone);
  const addVary = (response: Response) => withHeaders(response, forOthers);
  const answerPreflight = (request: Request, origin: string) => {
    const headers: Fields = { [ALLOW_ORIGIN]: origin, ...preflight };
    const asked = allowHeaders ? null : request.headers.get("access-control-request-headers");
    if (asked && /^[\t -~]+$/.test(asked)) headers["access-control-allow-headers"] = asked;
    return noContent({ headers });
  };

  return function cors(next) {
    // With "*" every response is the same, Origin or not, so caches need no Vary.
    if (!allows) {
      return (request, ctx) =>
        isPreflight(request) ? answerPreflight(request, "*") : whenReady(next(request, ctx), addForEveryone);
    }
    return (request, ctx) => {
      const origin = ctx.header("origin", request);
      if (origin === null) return whenReady(next(request, ctx), addVary);
      // Any page can make its origin "null", with a sandboxed frame.
      return onVerdict(origin !== "null" && allows(origin, ctx), (yes) => {
        if (isPreflight(request)) return yes ? answerPreflight(request, origin) : refusal();
        if (!yes) return whenReady(next(request, ctx), addVary);
        const added = { "access-control-allow-origin": origin };
        return whenReady(next(request, ctx), (response) => withHeaders(withHeaders(response, added), forNamed));
      });
    };
  };
}

function isPreflight(request: Request): boolean {
  return request.method === "OPTIONS" && request.headers.has("access-control-request-method") &&
    request.headers.has("origin");
}

function refusal(): HttpError {
  return new HttpError(403, "This origin is not allowed", {
    code: "origin_not_allowed",
    headers: { ...VARY_PREFLIGHT },
  });
}

/** Checks the options, and gives the headers that do not depend on the request. */
function fixedHeaders(options: CorsOptions): { actual: Fields; preflight: Fields } {
  checkOptions("cors", options, ["origin", "methods", "allowHeaders", "exposeHeaders", "credentials", "maxAge"]);
  const { origin = "*", methods = METHODS, allowHeaders = [], exposeHeaders = [], credentials } = options;
  const { maxAge = 600_000 } = options;
  // An unset environment variable must not open the API to everyone.
  if ("origin" in options && options.origin === undefined) throw optionError("cors", "origin is undefined");
  checkFlags("cors", { credentials });
  checkCount("cors", "maxAge", maxAge, 0);
  const lists = { methods, allowHeaders, exposeHeaders };
  for (const [name, list] of Object.entries(lists)) checkTokens("cors", name, list);
  for (const [name, list] of Object.entries({ origin: [origin].flat(), ...lists })) {
    if (credentials && list.includes("*")) throw optionError("cors", `with credentials, ${name} cannot be "*"`);
  }

  const actual: Fields = credentials ? { "access-control-allow-credentials": "true" } : {};
  const preflight: Fields = {
    ...actual,
    ...VARY_PREFLIGHT,
    "access-control-allow-methods": methods.join(", ").toUpperCase(),
    "access-control-max-age": String(Math.ceil(maxAge / 1000)),
  };
  if (allowHeaders.length > 0) preflight["access-control-allow-headers"] = allowHeaders.join(", ");
  if (exposeHeaders.length > 0) actual["access-control-expose-headers"] = exposeHeaders.join(", ");
  return { actual, preflight };
}
