import { type ContextKey, contextKey, type Middleware, whenReady, withHeaders } from "../../mod.ts";
import { checkCallbacks, checkFlags, checkOptions } from "../../router/internal/mod.ts";
import { checkToken } from "../options/header_options.ts";

/** The options of {@linkcode requestId}. */
export interface RequestIdOptions {
  /**
   * The header that carries the id, in and out.
   * @default `x-request-id`
   */
  readonly header?: string;
  /**
   * Whether a well-formed id in the request is kept.
   * @default true
   */
  readonly incoming?: boolean;
  /**
   * Makes a new id.
   * @default a random UUID
   */
  readonly generate?: () => string;
}

/** The id that {@linkcode requestId} gave this request. */
export const requestIdKey: ContextKey<string> = contextKey("request id", { neutral: true });

const WELL_FORMED = /^[\w.:=+/|-]{1,128}$/;

/**
 * Gives each request an id, for `logger`, for handlers and in the response. A client can choose its own id unless
 * `incoming` is false, so never assume that an id is unique or secret.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { requestId, requestIdKey } from "@psijs/psi/middleware";
 *
 * const app = new Router().use(requestId());
 * app.get("/", (_request, ctx) => new Response(ctx.get(requestIdKey)));
 * ```
 */
export function requestId(options: RequestIdOptions = {}): Middleware {
  checkOptions("requestId", options, ["header", "incoming", "generate"]);
  const { header = "x-request-id", incoming = true, generate = () => crypto.randomUUID() } = options;
  checkToken("requestId", "header", header);
  checkFlags("requestId", { incoming });
  checkCallbacks("requestId", { generate });

  const name = header.toLowerCase();

  return function requestId(next) {
    return (request, ctx) => {
      const given = incoming ? ctx.header(name, request) : null;
      const id = given !== null && WELL_FORMED.test(given) ? given : generate();
      ctx.set(requestIdKey, id);
      return whenReady(next(request, ctx), (response) => withHeaders(response, { [name]: id }));
    };
  };
}
