import { type Context, type ContextKey, contextKey, type Middleware } from "../mod.ts";
import { middlewareAround } from "../router/context/private_state.ts";

export const viewValuesKey: ContextKey<Readonly<Record<string, unknown>>> = contextKey("view values");

/**
 * Gives values to every template that this request renders. `secureHeaders` adds its `nonce` this way.
 *
 * @example
 * ```ts
 * import type { Middleware } from "@psijs/psi";
 * import { addViewValues } from "@psijs/psi/render";
 *
 * const currentPath: Middleware = (next) => (request, ctx) => {
 *   addViewValues(ctx, { path: ctx.url.pathname });
 *   return next(request, ctx);
 * };
 * ```
 */
export function addViewValues(ctx: Context<unknown, unknown>, added: Readonly<Record<string, unknown>>): void {
  ctx.set(viewValuesKey, { ...viewValues(ctx), ...added });
}

/** What middleware has added so far. */
export function viewValues(ctx: Context<unknown, unknown>): Readonly<Record<string, unknown>> | undefined {
  return ctx.has(viewValuesKey) ? ctx.get(viewValuesKey) : undefined;
}

type Values = Readonly<Record<string, unknown>>;

const forErrorPages = new WeakMap<object, (ctx: Context) => Values>();

/** Registers fallback view values for a middleware. An error page uses them if the error came before it ran. */
export function withErrorPageValues<T extends Middleware>(middleware: T, valuesFor: (ctx: Context) => Values): T {
  forErrorPages.set(middleware, valuesFor);
  return middleware;
}

export function errorPageValues(ctx: Context<unknown, unknown>): Values | undefined {
  if (ctx.error === undefined) return undefined;
  return Object.assign(
    {},
    ...middlewareAround(ctx).reverse().map((layer) => forErrorPages.get(layer)?.(ctx as Context)),
  );
}
