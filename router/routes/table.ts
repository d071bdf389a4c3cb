import { type Exchange, exchangeOf } from "../context/exchange.ts";
import type { Hooks, Scope } from "../context/scope.ts";
import { checkInput } from "../input/check_input.ts";
import { parsePath, type Pattern, samePattern } from "../match/pattern.ts";
import { Tree } from "../match/tree.ts";
import { compose, guard } from "../pipeline/chain.ts";
import type { Conditions, Handler, Middleware, Next, Route, RouteOptions } from "../types.ts";
import { Catalog, nest } from "./catalog.ts";
import { Matcher } from "./conditions.ts";
import { afterMiddleware, callHandler, dispatch, startLookup } from "./dispatch.ts";
import type { Endpoint } from "./endpoint.ts";
import type { Group } from "./group.ts";
import { ANY_METHOD } from "./lookup.ts";
import { descend, mounted } from "./mount.ts";

const NONE: readonly never[] = Object.freeze([]);

/** The routes, middleware and hooks of one router, which its inline routers share. */
export class Table {
  readonly #middleware: Middleware[] = [];
  readonly hooks: Hooks = { middleware: this.#middleware };
  /** Where a request starts when this router is the root. */
  readonly scope: Scope = { hooks: this.hooks, parent: undefined, prefix: "", params: undefined };
  readonly catalog: Catalog = new Catalog(this.#middleware);
  readonly #tree = new Tree<Endpoint>("/", 1);
  /** Whether the middleware has been composed, so that more would come too late. */
  closed = false;
  /** Runs the middleware, then routes. */
  handle: Next = (request, ctx) => guard(() => this.#close()(request, ctx))(request, ctx);

  use(middleware: readonly Middleware[]): void {
    this.#middleware.push(...middleware);
  }

  add(method: string, text: string, options: RouteOptions, handler: Handler, group: Group | undefined): void {
    const pattern = parsePath(text);
    const route = describe(method, text, options, handler, group);
    const checked = checkInput(options, handler);
    this.#insert(pattern, route, group ? group.wrap(afterMiddleware(checked)) : checked, !group, undefined);
    this.catalog.add(route);
  }

  mount(text: string, target: Table | Handler, group: Group | undefined): void {
    if (parsePath(text).names.includes("*")) throw new TypeError(`Cannot mount "${text}": leave out the "*"`);
    const prefix = text.replace(/\/$/, "");
    const whole = parsePath(`${prefix}/*`);
    const table = target instanceof Table ? target : undefined;
    const handler: Handler = table ? (request, ctx) => table.handle(request, ctx) : target as Handler;
    const mount = { prefix, depth: whole.segments.length - 1, hooks: table?.hooks ?? {}, table };
    const inner = mounted(
      mount,
      table ? handler as Next : guard((request, ctx) => callHandler(handler, request, exchangeOf(ctx))),
    );
    const run = group ? group.wrap(inner) : inner;
    const route = describe(ANY_METHOD, whole.text, {}, handler, group);

    for (const pattern of [whole, parsePath(`${prefix}/`), ...prefix ? [parsePath(prefix)] : []]) {
      this.#insert(pattern, route, run, false, mount);
    }
    if (table) this.catalog.include(table.catalog, route);
    else this.catalog.add(route);
  }

  /** The route that `ctx` leads to, through mounts, without running anything. */
  match(ctx: Exchange): Route | undefined {
    const lookup = startLookup(ctx, ctx.method);
    const endpoint = lookup && this.#tree.find(lookup);
    if (!endpoint) return undefined;
    ctx.matched(lookup);
    let route: Route | undefined = endpoint.route;
    if (endpoint.mount?.table) {
      descend(ctx, endpoint.mount);
      const inner = endpoint.mount.table.match(ctx);
      route = inner && nest(route, inner);
    }
    return route && { ...route, middleware: [...this.#middleware, ...route.middleware] };
  }

  #insert(pattern: Pattern, route: Route, handler: Handler, final: boolean, mount: Endpoint["mount"]): void {
    const { method, conditions } = route;
    const matcher = conditions.length > 0 ? new Matcher(conditions) : undefined;
    const endpoint: Endpoint = { method, matcher, handler, final, pattern, route, mount };
    const check = (rival: Endpoint) => checkRivals(endpoint, rival);
    this.#tree.insert(pattern, endpoint, priorityOf(method, matcher), check, variantOf(conditions));
    this.#close();
  }

  /** Composes the middleware, once: at the first route, so that bad middleware throws at start-up. */
  #close(): Next {
    if (this.closed) return this.handle;
    const tree = this.#tree;
    this.handle = compose(this.#middleware, guard((request, ctx) => dispatch(tree, request, exchangeOf(ctx))));
    this.closed = true;
    return this.handle;
  }
}

function describe(method: string, pattern: string, options: RouteOptions, handler: Handler, group?: Group): Route {
  const middleware = group?.middleware ?? NONE;
  return { method, pattern, handler, middleware, options, conditions: group?.conditions ?? NONE };
}

/** The order on one pattern: routes with conditions first; then HEAD before GET, which also answers it; `all` last. */
function priorityOf(method: string, matcher: Matcher | undefined): number {
  return (matcher ? 0 : 3) + (method === "HEAD" ? 0 : method === ANY_METHOD ? 2 : 1);
}

/** A key that is the same for equal conditions. It saves comparing a route with the routes of all other hosts. */
function variantOf(conditions: readonly Conditions[]): string {
  return conditions.map(({ host, port, headers = {}, query = {} }) =>
    [host?.toLowerCase(), port, ...Object.values(headers), ...Object.values(query)].map(String).sort()
  ).join();
}

function collide(a: Endpoint, b: Endpoint): boolean {
  // A wildcard route on a mount's own prefix would take all of its requests for one method.
  const shadowsMount = (a.mount || b.mount) && a.pattern.text.endsWith("*");
  if (a.method !== b.method && !shadowsMount) return false;
  const sameConditions = a.matcher && b.matcher ? a.matcher.equals(b.matcher) : a.matcher === b.matcher;
  return sameConditions && samePattern(a.pattern, b.pattern);
}

function checkRivals(added: Endpoint, rival: Endpoint): void {
  if (!collide(added, rival)) return;
  const name = ({ mount, method, pattern }: Endpoint) =>
    mount ? `mount "${mount.prefix || "/"}"` : `${method} "${pattern.text}"`;
  throw new Error(`Cannot ${added.mount ? "" : "add "}${name(added)}: it is a duplicate of the ${name(rival)}`);
}
