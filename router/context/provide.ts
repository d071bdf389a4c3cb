import { whenReady } from "../internal/eventually.ts";
import { isResponse } from "../response/foreign.ts";
import type { Params } from "../match/params.ts";
import { optionError } from "../internal/options.ts";
import type { AnyProvider, Context, ContextKey, Middleware } from "../types.ts";

/** Middleware that is also the key of the value it finds. The compiler tells providers apart by name and type. */
export interface Provider<Name extends string, in out T, Needs extends AnyProvider = never>
  extends Middleware<Needs>, ContextKey<T> {
  /** What errors and route listings call it. */
  readonly name: Name;
  /** The same key without the compiler's check, for code that may run without the provider, such as `onError`. */
  readonly unchecked: ContextKey<T>;
  /** Never set: it tells the compiler what is provided. */
  readonly "~provides": Provider<Name, T, Needs>;
}

/**
 * `T` without Response and Error. A plain value may have a name and a message too, so `stack` identifies an Error.
 * @internal
 */
export type Accepted<T> = T extends Response ? never : T extends Error ? "stack" extends keyof T ? never : T : T;

/**
 * Makes middleware that finds a value, and is also that value's key. `ctx.get(provider)` compiles only behind it.
 *
 * @param name Its name in error messages. The compiler tells providers apart by name, so make it unique.
 * @param find Gives the value, or an Error or a Response to refuse the request. It may be async.
 *
 * @example
 * ```ts
 * import { HttpError, provide, Router } from "@psijs/psi";
 *
 * const tenant = provide("tenant", (request) => request.headers.get("x-tenant") ?? new HttpError(400));
 * new Router().with(tenant).get("/", (_request, ctx) => new Response(ctx.get(tenant)));
 * ```
 */
export function provide<Name extends string, Found, Needs extends AnyProvider = never>(
  name: Name,
  find: (request: Request, ctx: Context<Params, unknown, Needs>) => Found,
): Provider<Name, Accepted<Awaited<Found>>, Needs> {
  if (typeof name !== "string" || name === "") throw optionError("provide", "its name must be a non-empty string");
  if (typeof find !== "function") throw optionError(`provide("${name}")`, "it needs a function that finds the value");

  const provider: Middleware<Needs> = (next) => (request, ctx) =>
    whenReady<unknown, Response | Error>(find(request, ctx), (found) => {
      if (found instanceof Error || isResponse(found)) return found;
      ctx.set(provider, found);
      return next(request, ctx);
    });
  return Object.defineProperties(provider, { name: { value: name }, unchecked: { value: provider } }) as never;
}
