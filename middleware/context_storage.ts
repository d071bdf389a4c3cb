import type { AsyncLocalStorage } from "node:async_hooks";
import type { Context, Middleware } from "../router/types.ts";
import { builtin } from "../render/builtin.ts";

let storage: AsyncLocalStorage<Context> | undefined;

/**
 * Lets code that was not handed the context find it with {@linkcode currentContext}. On Node it slows every promise
 * in the process a little.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { contextStorage } from "@psijs/psi/middleware";
 *
 * new Router().use(contextStorage());
 * ```
 */
export function contextStorage(): Middleware {
  const active = storage ??= new (builtin("async_hooks").AsyncLocalStorage)();
  return function contextStorage(next) {
    return (request, ctx) => active.run(ctx, next, request, ctx);
  };
}

/**
 * The context of the request being handled, or `undefined` outside {@linkcode contextStorage}.
 *
 * @example
 * ```ts
 * import { currentContext } from "@psijs/psi/middleware";
 *
 * export function audit(action: string): void {
 *   console.log(action, currentContext()?.ip);
 * }
 * ```
 */
export function currentContext(): Context | undefined {
  return storage?.getStore();
}
