import { joinPatterns } from "../context/scope.ts";
import { parseHost } from "../match/host.ts";
import { parsePath, signature } from "../match/pattern.ts";
import type { Middleware, Route, UrlValues } from "../types.ts";
import { suggestion, UnknownNameError } from "../internal/unknown_name.ts";
import { buildUrl } from "./url.ts";

/** A place where a router is mounted: `via` holds the prefix, and the middleware and conditions in front of it. */
interface Parent {
  readonly catalog: Catalog;
  readonly via: Route;
}

/** All routes of a router and its sub-routers. A new route is also added to each outer router, and checked there. */
export class Catalog {
  readonly #routes: Route[] = [];
  readonly #named = new Map<string, Route>();
  readonly #parents: Parent[] = [];
  readonly #middleware: readonly Middleware[];
  /** The routes by method and pattern, once there are sub-routers: until then the trie finds every duplicate. */
  #claimed: Map<string, Route> | undefined;

  /** `middleware` is the router's own, which is complete before its first route comes. */
  constructor(middleware: readonly Middleware[]) {
    this.#middleware = middleware;
  }

  list(): Route[] {
    return [...this.#routes];
  }

  add(own: Route): void {
    const route = this.#middleware.length === 0
      ? own
      : { ...own, middleware: [...this.#middleware, ...own.middleware] };
    const { name } = route.options;
    const namesake = name === undefined ? undefined : this.#named.get(name);
    // One `method([…])` call gives several routes, which share their options and may share a name.
    if (namesake && (namesake.options !== route.options || namesake.pattern !== route.pattern)) {
      throw new Error(`Cannot name "${route.pattern}" "${name}": "${namesake.pattern}" already has that name`);
    }
    if (route.conditions.length > 0) checkParamNames(route);
    this.#claim(route);
    for (const { catalog, via } of this.#parents) catalog.#adopt(via, route);
    if (name !== undefined) this.#named.set(name, route);
    this.#routes.push(route);
  }

  /** Lists the present and future routes of `child` under `via`. */
  include(child: Catalog, via: Route): void {
    if (this.#isInside(child)) throw new Error(`Cannot mount "${via.pattern}": a router cannot contain itself`);
    if (!this.#claimed) {
      this.#claimed = new Map();
      for (const route of this.#routes) this.#claim(route);
    }
    for (const route of child.#routes) this.#adopt(via, route);
    child.#parents.push({ catalog: this, via });
  }

  url(name: string, params?: UrlValues, query?: UrlValues | URLSearchParams, current?: URL, prefix = ""): string {
    const route = this.#named.get(name);
    if (!route) {
      const hint = suggestion(name, this.#named.keys());
      throw new UnknownNameError(`Cannot build the URL of "${name}": no route has that name${hint}`);
    }
    return buildUrl(route, params ?? {}, query ?? {}, current, prefix);
  }

  /** Throws on a duplicate across routers. The hidden route would never run, and nor would its router's middleware. */
  #claim(route: Route): void {
    if (!this.#claimed || route.conditions.length > 0) return;
    const key = route.method + signature(parsePath(route.pattern));
    const rival = this.#claimed.get(key);
    if (rival) {
      throw new Error(`Cannot add ${route.method} "${route.pattern}": it is a duplicate of "${rival.pattern}"`);
    }
    this.#claimed.set(key, route);
  }

  #adopt(via: Route, inner: Route): void {
    const route = nest(via, inner);
    checkParamNames(route);
    this.add(route);
  }

  #isInside(other: Catalog): boolean {
    return this === other || this.#parents.some(({ catalog }) => catalog.#isInside(other));
  }
}

/** A sub-router's route as the router around it sees it. `via.pattern` ends in `/*`. */
export function nest(via: Route, route: Route): Route {
  return {
    ...route,
    pattern: joinPatterns(via.pattern.slice(0, -2), route.pattern),
    middleware: [...via.middleware, ...route.middleware],
    conditions: [...via.conditions, ...route.conditions],
  };
}

function checkParamNames({ pattern, conditions }: Route): void {
  const hostNames = conditions.flatMap(({ host }) => host === undefined ? [] : parseHost(host).names);
  const names = [...hostNames, ...parsePath(pattern).names];
  const repeated = names.find((name, index) => name !== "" && names.indexOf(name) !== index);
  if (repeated) throw new TypeError(`Cannot add "${pattern}": the param "${repeated}" is repeated in its host`);
}
