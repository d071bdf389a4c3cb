/** Steps that wait only when they have to, so that synchronous code answers without a promise. */

export type Eventually<T> = T | Promise<T>;

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === "function";
}

/**
 * Calls `step` with the value, and waits first only if the value is a promise. Middleware that uses it in place of
 * `await` lets a synchronous handler answer without a promise.
 *
 * @example
 * ```ts
 * import { type Middleware, whenReady, withHeaders } from "@psijs/psi";
 *
 * const version: Middleware = (next) => (request, ctx) =>
 *   whenReady(next(request, ctx), (response) => withHeaders(response, { "x-version": "1" }));
 * ```
 */
export function whenReady<T, R>(value: T | PromiseLike<T>, step: (value: T) => R | Promise<R>): R | Promise<R> {
  return isThenable(value) ? Promise.resolve(value).then(step) : step(value);
}

/** Acts on the result of a user's check, which may be a promise. Only `true` counts as a yes. */
export function onVerdict<R>(verdict: unknown, act: (yes: boolean) => Eventually<R>): Eventually<R> {
  return isThenable(verdict) ? Promise.resolve(verdict).then((value) => act(value === true)) : act(verdict === true);
}

/** What was thrown, as an Error. Node's adapters hang on a stream that fails with anything else. */
export function asError(cause: unknown): Error {
  return cause instanceof Error ? cause : new Error("A value that is not an Error was thrown", { cause });
}
