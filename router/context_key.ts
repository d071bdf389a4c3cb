/** Names a per-request value of type `T`. Keys differ by identity, not by name. */
export interface ContextKey<T> {
  /** What errors call the key. */
  readonly name: string;
  /** Never set: it carries `T` for the compiler. */
  readonly type?: T;
}

/**
 * Makes a key for a typed value that middleware hands to later handlers.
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
export function contextKey<T>(name: string): ContextKey<T> {
  return Object.freeze({ name });
}
