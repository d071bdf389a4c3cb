import { Catalog, nest } from "./catalog.ts";
import { compose, guard } from "./chain.ts";
import { Matcher } from "./conditions.ts";
import { dispatch, startLookup, unlessPreflight } from "./dispatch.ts";
import { type Exchange, exchangeOf } from "./exchange.ts";
import type { Group } from "./group.ts";
import { checkInput } from "./input/check_input.ts";
import { ANY_METHOD } from "./lookup.ts";
import { descend, type Mount, mounted } from "./mount.ts";
import { parsePath, type Pattern, samePattern } from "./pattern.ts";
import type { RouteOptions } from "./route_options.ts";
import type { Hooks, Scope } from "./scope.ts";
import { Tree } from "./tree.ts";
import type { Handler, Middleware, Next, Route } from "./types.ts";

/** What the tree holds for a route, or for one of the ways into a mount. */
export interface Endpoint {
  readonly method: string;
  readonly pattern: Pattern;
  /** The names of the host's params, then the path's. An empty one is not kept. */
  readonly names: readonly string[];
  readonly matcher: Matcher | undefined;
  /** The handler behind its inline middleware. */
  readonly run: Next;
  /** With only this router's part of the pattern, and only its inline middleware. */
  readonly route: Route;
  readonly mount: (Mount & { readonly table: Table | undefined }) | undefined;
}

const NONE: readonly never[] = Object.freeze([]);

/** The routes, middleware and hooks of one router, which its inline routers share. */
export class Table {
  readonly hooks: Hooks = {};
  /** Where a request starts when this router is the root. */
  readonly scope: Scope = { hooks: this.hooks, parent: undefined, prefix: "", params: undefined };
  readonly #middleware: Middleware[] = [];
  readonly catalog: Catalog = new Catalog(this.#middleware);
  readonly #tree = new Tree<Endpoint>("/", 1);
  readonly #dispatch = guard((request, ctx) => dispatch(this.#tree, request, exchangeOf(ctx)));
  /** Whether routes exist, so that more middleware would come too late for them. */
  closed = false;
  /** Runs the middleware, then routes. */
  handle: Next = this.#dispatch;
  /** Hands the innermost middleware's request on, to the dispatcher or to middleware that was added later. */
  #tail: { next: Next } | undefined;

  use(middleware: readonly Middleware[]): void {
    // Composing now, rather than at the first request, makes bad middleware throw at start-up.
    const tail = { next: this.#dispatch };
    const head = compose(middleware, (request, ctx) => tail.next(request, ctx));
    if (this.#tail) this.#tail.next = head;
    else this.handle = head;
    this.#tail = tail;
    this.#middleware.push(...middleware);
  }

  add(method: string, text: string, options: RouteOptions, handler: Handler, group: Group | undefined): void {
    const pattern = parsePath(text);
    const route = describe(method, text, options, handler, group);
    const inner = guard(checkInput(method, options, handler));
    const run = group ? group.wrap(unlessPreflight(inner)) : inner;
    this.#insert(pattern, pattern.names, route, run, undefined);
    this.catalog.add(route);
  }

  mount(text: string, target: Table | Handler, group: Group | undefined): void {
    if (parsePath(text).names.includes("*")) throw new TypeError(`Cannot mount "${text}": leave out the "*"`);
    const prefix = text.replace(/\/$/, "");
    const whole = parsePath(`${prefix}/*`);
    const table = target instanceof Table ? target : undefined;
    const handler: Handler = table ? (request, ctx) => table.handle(request, ctx) : target as Handler;
    const mount = { prefix, depth: whole.segments.length - 1, hooks: table?.hooks ?? {}, table };
    const inner = mounted(mount, table ? handler as Next : guard(checkInput(ANY_METHOD, {}, handler)));
    const run = group ? group.wrap(inner) : inner;
    const route = describe(ANY_METHOD, whole.text, {}, handler, group);

    const names = whole.names.slice(0, -1);
    for (const pattern of [whole, parsePath(`${prefix}/`), ...prefix ? [parsePath(prefix)] : []]) {
      this.#insert(pattern, names, route, run, mount);
    }
    if (table) this.catalog.include(table.catalog, route);
    else this.catalog.add(route);
  }

  /** The route that `ctx` leads to, through mounts, without running anything. */
  match(ctx: Exchange): Route | undefined {
    const lookup = startLookup(ctx, ctx.method);
    const endpoint = lookup && this.#tree.find(lookup);
    if (!endpoint) return undefined;
    ctx.matched(endpoint, lookup.valuesFor(endpoint));
    let route: Route | undefined = endpoint.route;
    if (endpoint.mount?.table) {
      descend(ctx, endpoint.mount);
      const inner = endpoint.mount.table.match(ctx);
      route = inner && nest(route, inner);
    }
    return route && { ...route, middleware: [...this.#middleware, ...route.middleware] };
  }

  #insert(pattern: Pattern, pathNames: readonly string[], route: Route, run: Next, mount: Endpoint["mount"]): void {
    const { method, conditions } = route;
    const matcher = conditions.length > 0 ? new Matcher(conditions) : undefined;
    const names = matcher ? [...matcher.names, ...pathNames] : pathNames;
    const endpoint: Endpoint = { method, pattern, names, matcher, run, route, mount };
    this.#tree.insert(pattern, endpoint, priorityOf(endpoint), (rival) => {
      if (!collide(endpoint, rival)) return;
      const action = mount ? `mount "${mount.prefix || "/"}"` : `add ${method} "${pattern.text}"`;
      const owner = rival.mount
        ? `the mount "${rival.mount.prefix || "/"}"`
        : `${rival.method} "${rival.pattern.text}"`;
      throw new Error(`Cannot ${action}: it is a duplicate of ${owner}`);
    });
    this.closed = true;
  }
}

function describe(method: string, pattern: string, options: RouteOptions, handler: Handler, group?: Group): Route {
  const middleware = group?.middleware ?? NONE;
  return { method, pattern, handler, middleware, options, conditions: group?.conditions ?? NONE };
}

/** On one pattern: routes with conditions first; then HEAD before the GET that stands in for it, and `all` last. */
function priorityOf({ method, matcher }: Endpoint): number {
  return (matcher ? 0 : 3) + (method === "HEAD" ? 0 : method === ANY_METHOD ? 2 : 1);
}

function collide(a: Endpoint, b: Endpoint): boolean {
  // A wildcard route on a mount's own prefix would take all of its requests for one method.
  const shadowsMount = (a.mount || b.mount) && a.pattern.names.at(-1) === "*";
  if (a.method !== b.method && !shadowsMount) return false;
  const sameConditions = a.matcher && b.matcher ? a.matcher.equals(b.matcher) : a.matcher === b.matcher;
  return sameConditions && samePattern(a.pattern, b.pattern);
}
