import type { AsyncLocalStorage } from "node:async_hooks";
import type { Context, Middleware } from "../../mod.ts";
import { builtin, carryAsyncContext, checkCalled } from "../../router/internal/mod.ts";

let storage: AsyncLocalStorage<Context | (() => Context)> | undefined;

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
  checkCalled("contextStorage", arguments[0]);
  const { AsyncLocalStorage } = builtin("async_hooks");
  const active = storage ??= new AsyncLocalStorage();
  carryAsyncContext((callback) => AsyncLocalStorage.bind(callback));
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
  const stored = storage?.getStore();
  return typeof stored === "function" ? stored() : stored;
}

/**
 * Runs `work` with `fork` as the current context in place of `ctx`. If the current context belongs to an outer app, it
 * stays current, and each read of it calls `onEscape`.
 */
export function inContext<T>(ctx: Context, fork: Context, work: () => T, onEscape: () => void): T {
  const stored = storage?.getStore();
  if (stored === undefined) return work();
  if (stored === ctx) return storage!.run(fork, work);
  return storage!.run(() => {
    onEscape();
    return typeof stored === "function" ? stored() : stored;
  }, work);
}
