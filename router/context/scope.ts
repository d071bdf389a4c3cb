import type { Params } from "../match/params.ts";
import type { ErrorHandler, Handler, Middleware } from "../types.ts";

/** A router's handlers for errors, and for requests that no route answers. */
export interface Hooks {
  notFound?: Handler;
  methodNotAllowed?: Handler;
  onError?: ErrorHandler;
  /** The middleware that was added with `use`. */
  readonly middleware?: readonly Middleware[];
}

/** One router that a request has entered. Each scope links to the one around it, for finding the nearest hook. */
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
