import type { Params } from "../match/params.ts";
import type { ErrorHandler, Handler, Middleware } from "../types.ts";

/** The handlers that a router has for what its routes do not answer. */
export interface Hooks {
  notFound?: Handler;
  methodNotAllowed?: Handler;
  onError?: ErrorHandler;
  /** What the router has been given by `use`. */
  readonly middleware?: readonly Middleware[];
}

/** One router on a request's way in. Scopes link outwards, which is how the nearest hook is found. */
export interface Scope {
  readonly hooks: Hooks;
  readonly parent: Scope | undefined;
  /** The pattern of all mounts so far. */
  readonly prefix: string;
  /** The params of all mounts so far. */
  readonly params: Params | undefined;
}

/** The innermost scope, from `scope` outwards, that has this hook. */
export function nearest(scope: Scope | undefined, hook: keyof Hooks): Scope | undefined {
  while (scope && !scope.hooks[hook]) scope = scope.parent;
  return scope;
}

/** A pattern under a mount's prefix. A sub-router's "/" is the prefix itself. */
export function joinPatterns(prefix: string, pattern: string): string {
  return pattern === "/" && prefix !== "" ? prefix : prefix + pattern;
}
