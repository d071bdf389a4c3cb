/**
 * Reports a param that a contract's schema requires and no pattern gives. That is the server's mistake, so it is a 500.
 */
import { describe } from "../schema/shape.ts";
import type { Context, RouteOptions } from "../types.ts";

const contracted = new WeakSet<RouteOptions>();

/** A router can be mounted at any time, so only a request shows which params its mounts give. */
export function expectParams(options: RouteOptions): void {
  if (options.params) contracted.add(options);
}

/** Call it once the `params` schema has failed. */
export function checkParamsGiven(options: RouteOptions, ctx: Context): void {
  if (!contracted.has(options)) return;
  const absent = [...describe(options.params!).shape.required].find((name) => !Object.hasOwn(ctx.params, name));
  if (absent === undefined) return;
  throw new TypeError(`Cannot serve "${ctx.pattern}": its params schema requires "${absent}", which the pattern lacks`);
}
