/**
 * Binds a callback to the current async context. Servers call streams, sockets and `onFinish` back from outside the
 * request, where its `AsyncLocalStorage` is gone.
 */

type Bind = <F extends (...args: never[]) => unknown>(callback: F) => F;

let bind: Bind | undefined;

/**
 * Turns on the binding of callbacks to their async context. Until this is called, `inThisContext` costs nothing and
 * needs no `node:` module.
 */
export function carryAsyncContext(how: Bind): void {
  bind = how;
}

/** The callback, made to run in the async context of this call. */
export const inThisContext: Bind = (callback) => bind ? bind(callback) : callback;

/** A stream's source, with its callbacks made to run in the async context of this call. */
export function sourceInThisContext<T>({ pull, cancel }: UnderlyingDefaultSource<T>): UnderlyingDefaultSource<T> {
  return { pull: pull && inThisContext(pull), cancel: cancel && inThisContext(cancel) };
}
