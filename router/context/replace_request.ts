import { HttpError } from "../http/http_error.ts";
import { copyHeaders } from "../runtime/native.ts";
import { SERVED, type Served } from "../runtime/serve_note.ts";
import type { Context } from "../types.ts";
import { exchangeOf } from "./exchange.ts";

/** What {@linkcode replaceRequest} changes in a request. */
export interface RequestChanges {
  /**
   * The whole URL. Routing goes by `ctx.path`, which stays as it is.
   * @default `ctx.url`, which has the scheme and host that `realIp` has verified
   */
  readonly url?: string | URL;
  /** The method. Routing goes by `ctx.method`, which stays as it is. GET and HEAD have no body. */
  readonly method?: string;
  /** All the headers, in place of the request's own. */
  readonly headers?: RequestInit["headers"];
  /** Another body, or `null` for none. Give it the `Content-Length` and `Content-Type` that suit it in `headers`. */
  readonly body?: RequestInit["body"];
  /**
   * The signal.
   * @default `ctx.signal`
   */
  readonly signal?: AbortSignal;
}

/** Methods that servers deliver, but that the Request constructor refuses. */
const UNCOPYABLE = new Set(["TRACE", "TRACK", "CONNECT"]);

/**
 * Makes a changed request, for `next` or for another framework. Its body keeps its limit and its deadline, and is
 * readable even if `ctx.body` has read it. Unlike `new Request(request, …)`, this works under every server.
 *
 * @throws A 501 `HttpError` for TRACE, TRACK and CONNECT, which a `Request` cannot have.
 *
 * @example
 * ```ts
 * import { replaceRequest, Router } from "@psijs/psi";
 *
 * new Router().use((next) => (request, ctx) => {
 *   const headers = new Headers(request.headers);
 *   headers.delete("x-internal");
 *   return next(replaceRequest(request, ctx, { headers }), ctx);
 * });
 * ```
 */
export function replaceRequest(
  request: Request,
  ctx: Context<unknown, unknown>,
  changes: RequestChanges = {},
): Request {
  const { url = ctx.url, method = request.method, headers = request.headers, signal = ctx.signal } = changes;
  if (UNCOPYABLE.has(method)) throw new HttpError(501, `${method} is not supported here`);
  const bodiless = method === "GET" || method === "HEAD";
  const body = bodiless ? null : changes.body === undefined ? unreadBody(request, ctx) : changes.body;
  const init = { method, body, signal, redirect: "manual", duplex: "half" } as RequestInit;
  const exchange = exchangeOf(ctx);
  const made = exchange.derive(() => new Request(url, { ...init, headers: copyHeaders(headers) }));
  const server = exchange.served?.server;
  // A mounted app or a fork makes its own context from this request, and must still learn that the server is stopping.
  const served: Served | undefined = server && { server, original: made, body: undefined, isKeptOpen: false };
  return served ? Object.defineProperty(made, SERVED, { value: served }) : made;
}

/** The body to hand on, even if `ctx.body` has read it. */
function unreadBody(request: Request, ctx: Context<unknown, unknown>): BodyInit | null {
  const { incoming } = exchangeOf(ctx);
  return incoming ? incoming.content.handOn(request) : request.body;
}

/** Returns the request, or a copy with a readable body if `ctx.body` has consumed the request's own. */
export function readableAgain(request: Request, ctx: Context): Request {
  const { incoming } = exchangeOf(ctx);
  if (!incoming?.content.hasUsedUp(request)) return request;
  const copy = replaceRequest(request, ctx, {});
  // Copy the properties that middleware or an adapter has added to the request.
  for (const key of Object.keys(request)) if (!(key in copy)) Reflect.set(copy, key, Reflect.get(request, key));
  incoming.content.standIn(copy);
  return copy;
}
