import type { Exchange } from "../context/exchange.ts";
import type { Joinable, Joined, Layers } from "../context/needs.ts";
import { readableAgain } from "../context/replace_request.ts";
import type { Scope } from "../context/scope.ts";
import { isThenable } from "../internal/eventually.ts";
import { discard } from "../internal/streams.ts";
import { isResponse, toNativeResponse } from "../response/foreign.ts";
import { relayable } from "../response/relay.ts";
import { NativeResponse } from "../runtime/native.ts";
import type { Handler, Middleware, Next } from "../types.ts";
import { addDocs, docsOf } from "./docs.ts";
import { adoptResponse, asFailure, recover } from "./recover.ts";

/**
 * Joins middleware into one, which runs them from first to last.
 *
 * @example
 * ```ts
 * import { chain, HttpError, type Middleware, Router } from "@psijs/psi";
 *
 * const needs = (header: string): Middleware => (next) => (request, ctx) =>
 *   request.headers.has(header) ? next(request, ctx) : new HttpError(400, `${header} is missing`);
 *
 * new Router().use(chain(needs("x-client"), needs("x-version")));
 * ```
 */
export function chain<List extends Layers<never>>(this: Joinable<List>, ...middleware: List): Joined<List>;
/** Joins middleware into one, which runs them from first to last. */
export function chain(...middleware: Middleware[]): Middleware;
export function chain(...middleware: Middleware[]): Middleware {
  checkMiddleware(middleware);
  return addDocs((next: Next) => compose(middleware, next), middleware.flatMap(docsOf));
}

export function checkMiddleware(middleware: readonly unknown[]): void {
  for (const layer of middleware) {
    if (typeof layer !== "function") throw new TypeError(`Cannot use ${String(layer)} as middleware: not a function`);
  }
}

/** Wraps `next` in middleware, guarding each layer. */
export function compose(middleware: readonly Middleware[], next: Next): Next {
  return middleware.reduceRight((inner: Next, layer) => {
    const handler = layer(inner);
    if (typeof handler !== "function") {
      const name = layer.name ? `"${layer.name}"` : "a function";
      throw new TypeError(`Cannot use ${name} as middleware: it must have the form (next) => (request, ctx) => …`);
    }
    return guard(handler);
  }, next);
}

/** Makes a handler always give a Response: its errors are rendered here, in the layer where they arose. */
export function guard(handler: Handler): Next {
  return (request, context) => {
    const ctx = context as Exchange;
    const { scope } = ctx;
    try {
      ctx.request = request = ctx.incoming === undefined ? request : readableAgain(request, ctx);
      const result = handler(request, ctx);
      // A layer that hands back what `next` gave needs no checks, and no promise of its own.
      if (result === ctx.guarded) return result as ReturnType<Next>;
      if (result instanceof NativeResponse) return ctx.guarded = adoptResponse(result, ctx);
      if (result instanceof Promise) return ctx.guarded = settle(result, request, ctx, scope);
      if (result instanceof Error) return recover(result, request, ctx, scope);
      if (isResponse(result)) return ctx.guarded = adoptResponse(result, ctx);
      if (isThenable(result)) return ctx.guarded = settle(result, request, ctx, scope);
      return recover(asFailure(result), request, ctx, scope);
    } catch (error) {
      return recover(error, request, ctx, scope);
    }
  };
}

async function settle(pending: PromiseLike<unknown>, request: Request, ctx: Exchange, scope: Scope): Promise<Response> {
  let failure;
  try {
    const result = await pending;
    if (!isResponse(result)) failure = asFailure(result);
    else if (swallowedRefusal(ctx)) discard(toNativeResponse(result).body);
    else return relayable(adoptResponse(result, ctx));
  } catch (error) {
    failure = error;
  }
  return recover(swallowedRefusal(ctx) ?? failure, request, ctx, scope);
}

/** A body past its limit is a 413, and a late body a 408, even if the handler caught the error and went on. */
function swallowedRefusal(ctx: Exchange): Error | undefined {
  if (ctx.incoming?.refusedFile?.isShown) return undefined;
  const refusal = ctx.incoming?.overflow ?? ctx.served?.body?.lateness;
  return refusal === ctx.error ? undefined : refusal;
}
