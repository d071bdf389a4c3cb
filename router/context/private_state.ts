/** The parts of a context's private state that code outside the router may see. */
import type { IncomingBody } from "../body/incoming_body.ts";
import { outlive } from "../internal/open_work.ts";
import { isUnixSocket } from "../runtime/connection_info.ts";
import type { Context, ContextKey, Middleware } from "../types.ts";
import { type ConnectionWatcher, exchangeOf } from "./exchange.ts";
import { replaceRequest } from "./replace_request.ts";
import type { Scope } from "./scope.ts";

/** Whether the request came over a Unix socket, which has no address. */
export function cameOverUnixSocket(ctx: Context): boolean {
  return isUnixSocket(exchangeOf(ctx).original, ctx.runtime);
}

/** Whether `serve` has been told to stop. */
export function isServerStopping(ctx: Context): boolean {
  return exchangeOf(ctx).served?.server.isStopping ?? false;
}

/** The path and query of `ctx.url`, mostly without parsing it. */
export function targetOf(ctx: Context): Pick<URL, "pathname" | "search"> {
  return exchangeOf(ctx).target;
}

/** Whether `ctx.signal` has aborted because the client left, rather than for a `timeout`. */
export function clientLeft(ctx: Context): boolean {
  return exchangeOf(ctx).clientLeft;
}

/** Whether the request has got past all middleware and its route's schemas. */
export function hasHandlerBegun(ctx: Context): boolean {
  return exchangeOf(ctx).hasHandlerBegun;
}

/** The `use` middleware of the routers that the request is in, innermost first, whether or not it has run. */
export function middlewareAround(ctx: Context<unknown, unknown>): Middleware[] {
  const found: Middleware[] = [];
  for (let scope: Scope | undefined = exchangeOf(ctx).scope; scope; scope = scope.parent) {
    found.push(...scope.hooks.middleware ?? []);
  }
  return found;
}

/** The key of every value that has been set. */
export function keysOf(ctx: Context): Iterable<ContextKey<unknown>> {
  return exchangeOf(ctx).keys;
}

/** The request's body. */
export function incomingOf(ctx: Context): IncomingBody {
  return exchangeOf(ctx).startBody();
}

/** Sets the limit of `ctx.body`. Returns a request whose own body has the same limit. */
export function limitBody(request: Request, context: Context, bytes: number): Request {
  const ctx = exchangeOf(context);
  const read = ctx.startBody();
  read.limit = bytes;
  const body = read.counted(request);
  return body ? replaceRequest(request, ctx, { body }) : request;
}

/**
 * Reads from the context without `coalesce` recording it. Recorded reads decide which clients may share a response. Use
 * this for reads that do not shape the response, such as a logger's, or the address that a limiter counts by.
 */
export function unrecorded<T>(ctx: Context, read: () => T, what: "everything" | "address" = "everything"): T {
  return exchangeOf(ctx).unrecorded(what, read);
}

/**
 * Saves the routing state. Call the returned function if the request times out: it restores that state, aborts
 * `ctx.signal`, and makes a stop wait for the late answer.
 */
export function checkpoint(context: Context): (reason: Error, late: Promise<unknown>) => void {
  const ctx = exchangeOf(context);
  const { scope, path } = ctx;
  return (reason, late) => {
    ctx.scope = scope;
    ctx.path = path;
    ctx.abort(reason);
    outlive("handler", `the handler of ${ctx.label}`, late, ctx);
  };
}

/** Lets `watcher` end the event stream or the WebSocket that this request may become. */
export function watchConnection(context: Context, watcher: ConnectionWatcher): void {
  const ctx = exchangeOf(context);
  const earlier = ctx.watchConnection;
  ctx.watchConnection = !earlier ? watcher : (end) => {
    const releases = [earlier(end), watcher(end)];
    return () => releases.forEach((release) => release());
  };
}
