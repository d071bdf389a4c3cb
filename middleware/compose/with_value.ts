import type { ContextKey, Middleware } from "../../mod.ts";
import { checkCalled, optionError } from "../../router/internal/mod.ts";

/**
 * Puts a value in the context. All requests share the value, so keep no per-request state in it.
 *
 * @example
 * ```ts
 * import { contextKey, Router } from "@psijs/psi";
 * import { withValue } from "@psijs/psi/middleware";
 *
 * const version = contextKey<number>("API version");
 * new Router().use(withValue(version, 2)).get("/", (_request, ctx) => Response.json(ctx.get(version)));
 * ```
 */
export function withValue<T>(key: ContextKey<T>, value: NoInfer<T>): Middleware {
  checkCalled("withValue", key);
  if (typeof key?.name !== "string") throw optionError("withValue", "its key must come from contextKey()");
  return function withValue(next) {
    return (request, ctx) => {
      ctx.set(key, value);
      return next(request, ctx);
    };
  };
}
