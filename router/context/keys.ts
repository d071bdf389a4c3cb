import type { ContextKey } from "../types.ts";

/**
 * Makes a key for a typed value that middleware hands to later handlers.
 *
 * @param options `neutral` is for a value that never affects a response, such as a span or a log's fields. `coalesce`
 * then shares a response between clients whose values differ.
 *
 * @example
 * ```ts
 * import { contextKey, Router } from "@psijs/psi";
 *
 * const user = contextKey<string>("user");
 * const app = new Router();
 * app.use((next) => (request, ctx) => {
 *   ctx.set(user, "guest");
 *   return next(request, ctx);
 * });
 * app.get("/", (_request, ctx) => new Response(ctx.get(user)));
 * ```
 */
export function contextKey<T>(name: string, options?: { readonly neutral?: boolean }): ContextKey<T> {
  return Object.freeze(options?.neutral === true ? { name, neutral: true } : { name });
}
