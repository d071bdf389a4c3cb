/** How a request steps into a mount or a group, and out again. */
import { type Exchange, exchangeOf } from "../context/exchange.ts";
import type { Hooks, Scope } from "../context/scope.ts";
import { dropSegments } from "../internal/path.ts";
import type { Next } from "../types.ts";

/** A mount's place in its router. */
export interface Mount {
  /** The prefix's pattern, without a closing slash. */
  readonly prefix: string;
  /** How many segments the prefix takes off the path. */
  readonly depth: number;
  readonly hooks: Hooks;
}

/** Moves the context past a mount's prefix. */
export function descend(ctx: Exchange, { prefix, depth, hooks }: Mount): void {
  ctx.scope = { hooks, parent: ctx.scope, prefix: ctx.scope.prefix + prefix, params: ctx.params };
  ctx.path = dropSegments(ctx.path, depth);
}

/** Runs `next` inside a mount. */
export function mounted(mount: Mount, next: Next): Next {
  return (request, context) => {
    const ctx = exchangeOf(context);
    const { scope, path } = ctx;
    descend(ctx, mount);
    return leave(next(request, ctx), ctx, scope, path);
  };
}

/** Runs `next` under an inline router's `onError`. It looks for the hook on each request, since it may be set later. */
export function scoped(hooks: Hooks, next: Next): Next {
  return (request, context) => {
    if (!hooks.onError) return next(request, context);
    const ctx = exchangeOf(context);
    const { scope, path } = ctx;
    ctx.scope = { ...scope, hooks, parent: scope };
    return leave(next(request, ctx), ctx, scope, path);
  };
}

/** Restores the scope and the path, so that outer middleware sees its own path and may call `next` again. */
function leave(answer: Response | Promise<Response>, ctx: Exchange, scope: Scope, path: string) {
  if (answer instanceof Promise) return ctx.guarded = leaveLater(answer, ctx, scope, path);
  ctx.scope = scope;
  ctx.path = path;
  return answer;
}

async function leaveLater(answer: Promise<Response>, ctx: Exchange, scope: Scope, path: string): Promise<Response> {
  return leave(await answer, ctx, scope, path);
}
