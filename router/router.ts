import { Exchange } from "./context/exchange.ts";
import type { Gives, Lacks, Layers } from "./context/needs.ts";
import { readPath } from "./context/target.ts";
import type { Provided } from "./http/declared.ts";
import { TOKEN } from "./http/header_syntax.ts";
import { expectParams } from "./input/check_input.ts";
import { checkRouteOptions } from "./input/check_options.ts";
import { type Handlers, type Implementation, pairUp, type ValidContract, type WithUses } from "./input/contract.ts";
import { warn } from "./internal/stdio/report.ts";
import type { NoParams, Params, PatternParams } from "./match/params.ts";
import { checkMiddleware, guard } from "./pipeline/chain.ts";
import { answerRequest } from "./routes/answer.ts";
import { checkConditions } from "./routes/conditions.ts";
import { forwardTo } from "./routes/forward.ts";
import { Group } from "./routes/group.ts";
import { ANY_METHOD } from "./routes/lookup.ts";
import { Table } from "./routes/table.ts";
import { bunSocketCallbacks } from "./runtime/bun.ts";
import type {
  AnyProvider,
  Conditions,
  ErrorHandler,
  Fetcher,
  Handler,
  Input,
  Middleware,
  Responses,
  Route,
  RouteMatch,
  RouteOptions,
  UrlValues,
} from "./types.ts";
import type { BunWebSocketHandler } from "./websocket/types.ts";

/** Registers a route for one method: `(pattern, options?, handler)`. */
export interface AddRoute<P, out Needs extends AnyProvider = never, in Has extends AnyProvider = Needs> {
  /**
   * Adds a route: the handler answers requests with this method whose path matches the pattern. A GET route also
   * answers HEAD.
   *
   * @param pattern A path such as `/users/{id}`, `/users/:id`, `/{year:[0-9]{4}}` or `/files/*`. Its params are typed
   * in `ctx.params`.
   * @param handler Takes the request and the context, and returns a Response or an error.
   * @throws If the pattern is malformed, or the method already has this route.
   *
   * @example
   * ```ts
   * import { Router } from "@psijs/psi";
   *
   * new Router().get("/users/{id}", (_request, ctx) => new Response(`User ${ctx.params.id}`));
   * ```
   */
  <Pattern extends string>(
    pattern: Pattern,
    handler: Handler<P & PatternParams<Pattern>, unknown, Has>,
  ): Router<P, Needs, Has>;
  /**
   * Adds a route with options. Its schemas check each request before the handler runs, and `ctx.input` holds what they
   * give.
   *
   * @param pattern A path such as `/users/{id}`, `/users/:id`, `/{year:[0-9]{4}}` or `/files/*`. Its params are typed
   * in `ctx.params`.
   * @param options The route's name, its schemas for `params`, `query`, `headers`, `cookies` and `body`, and its
   * OpenAPI docs.
   * @param handler Takes the request and the context, and returns a Response or an error.
   * @throws If the pattern is malformed, or the method already has this route.
   *
   * @example
   * ```ts
   * import { Router } from "@psijs/psi";
   * import { z } from "zod";
   *
   * const body = z.object({ title: z.string() });
   * new Router().post("/notes", { body }, (_request, ctx) => new Response(ctx.input.body.title));
   * ```
   */
  <
    Pattern extends string,
    A = undefined,
    Q = undefined,
    H = undefined,
    C = undefined,
    B = undefined,
    R extends Responses = Responses,
  >(
    pattern: Pattern,
    options: RouteOptions<A, Q, H, C, B, R>,
    handler: Handler<P & PatternParams<Pattern>, NoInfer<Input<A, Q, H, C, B>>, Has, NoInfer<R>>,
  ): Router<P, Needs, Has>;
}

/** Registers a route for any methods: `(name or names, pattern, options?, handler)`. */
export interface AddMethodRoute<P, out Needs extends AnyProvider = never, in Has extends AnyProvider = Needs> {
  /**
   * Adds a route for any method, or for several at once.
   *
   * @param methods A name such as `"PURGE"`, or a list of names.
   * @param pattern A path such as `/users/{id}`, `/users/:id`, `/{year:[0-9]{4}}` or `/files/*`. Its params are typed
   * in `ctx.params`.
   * @param handler Takes the request and the context, and returns a Response or an error.
   * @throws If the pattern is malformed, or the method already has this route.
   *
   * @example
   * ```ts
   * import { Router } from "@psijs/psi";
   *
   * new Router().method(["PURGE", "DELETE"], "/cache", () => new Response("Emptied"));
   * ```
   */
  <Pattern extends string>(
    methods: string | readonly string[],
    pattern: Pattern,
    handler: Handler<P & PatternParams<Pattern>, unknown, Has>,
  ): Router<P, Needs, Has>;
  /**
   * Adds a route with options for any method, or for several. Its schemas check each request, and `ctx.input` holds
   * what they give.
   *
   * @param methods A name such as `"PURGE"`, or a list of names.
   * @param pattern A path such as `/users/{id}`, `/users/:id`, `/{year:[0-9]{4}}` or `/files/*`. Its params are typed
   * in `ctx.params`.
   * @param options The route's name, its schemas for `params`, `query`, `headers`, `cookies` and `body`, and its
   * OpenAPI docs.
   * @param handler Takes the request and the context, and returns a Response or an error.
   * @throws If the pattern is malformed, or the method already has this route.
   */
  <
    Pattern extends string,
    A = undefined,
    Q = undefined,
    H = undefined,
    C = undefined,
    B = undefined,
    R extends Responses = Responses,
  >(
    methods: string | readonly string[],
    pattern: Pattern,
    options: RouteOptions<A, Q, H, C, B, R>,
    handler: Handler<P & PatternParams<Pattern>, NoInfer<Input<A, Q, H, C, B>>, Has, NoInfer<R>>,
  ): Router<P, Needs, Has>;
}

/** An object that registers its own routes, behind the providers that it `Needs`. */
export interface Controller<P = NoParams, out Needs extends AnyProvider = never> {
  /** Called once, with the sub-router of the controller's prefix. */
  routes(router: Router<P, never, Needs>): void;
}

/**
 * The params that a sub-router expects and its mount lacks. Only a router that declares providers is checked, since any
 * other may get its params from a mount further out.
 * @internal
 */
export type LacksParams<Own, Needs, Given> = [Needs] extends [never] ? never
  : string extends keyof Own ? never
  : `the param '${Exclude<keyof Own, keyof Given> & string}'`;

const NO_OPTIONS: RouteOptions = Object.freeze({});

/**
 * Routes requests to handlers. `P` holds the params that the router gets from the prefix it is mounted at, and `Needs`
 * the providers that must be in front of that mount. `Has` is `Needs` plus the providers added with `use`.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 *
 * const app = new Router();
 * app.route("/users/{id:[0-9]+}", (r) => {
 *   r.get("/", (_request, ctx) => new Response(`User ${ctx.params.id}`));
 * });
 *
 * const response = await app.fetch(new Request("http://localhost/users/7"));
 * console.log(await response.text()); // User 7
 * ```
 */
export class Router<P = NoParams, out Needs extends AnyProvider = never, in Has extends AnyProvider = Needs> {
  /** Never set: it tells the compiler what a mount must give. */
  declare readonly "~needs"?: { readonly params: P; readonly providers: Needs };

  #table = new Table();
  /** Set on an inline router, which shares its parent's table. */
  #group: Group | undefined;
  /** Set on a router that `route` made, to warn once if it is served or mounted without its parent. */
  #prefix: string | undefined;

  /**
   * Answers a request. It is bound, and never throws or rejects, so pass it straight to a server:
   * `Deno.serve(app.fetch)`.
   *
   * @param runtime The server's own second argument. It carries the peer's address, so a wrapper must pass it on.
   */
  readonly fetch: (request: Request, runtime?: unknown) => Response | Promise<Response> = (request, runtime) => {
    if (this.#prefix !== undefined) this.#warnApart("served");
    return answerRequest(this.#table, request, runtime);
  };

  /** For `Bun.serve({ fetch: app.fetch, websocket: app.websocket })`, when the app has WebSocket routes. */
  readonly websocket: BunWebSocketHandler = bunSocketCallbacks;

  /** Adds a GET route, which also answers HEAD. */
  readonly get: AddRoute<P, Needs, Has> = this.#verb("GET");
  /** Adds a HEAD route. */
  readonly head: AddRoute<P, Needs, Has> = this.#verb("HEAD");
  /** Adds a POST route. */
  readonly post: AddRoute<P, Needs, Has> = this.#verb("POST");
  /** Adds a PUT route. */
  readonly put: AddRoute<P, Needs, Has> = this.#verb("PUT");
  /** Adds a PATCH route. */
  readonly patch: AddRoute<P, Needs, Has> = this.#verb("PATCH");
  /** Adds a DELETE route. */
  readonly delete: AddRoute<P, Needs, Has> = this.#verb("DELETE");
  /** Adds an OPTIONS route, in place of the automatic 204. */
  readonly options: AddRoute<P, Needs, Has> = this.#verb("OPTIONS");
  /** Adds a QUERY route. */
  readonly query: AddRoute<P, Needs, Has> = this.#verb("QUERY");
  /** Adds a TRACE route. */
  readonly trace: AddRoute<P, Needs, Has> = this.#verb("TRACE");
  /** Adds a route for every method that has no route of its own on the pattern. */
  readonly all: AddRoute<P, Needs, Has> = this.#verb(ANY_METHOD);
  /** Adds a route for any other method, such as `PURGE`, or for several. */
  readonly method: AddMethodRoute<P, Needs, Has> = (
    methods: string | readonly string[],
    pattern: string,
    ...rest: unknown[]
  ) => {
    const names = Array.isArray(methods) && methods.length > 0 ? methods : [methods];
    for (const name of names) this.#add(methodName(name, pattern), pattern, rest);
    return this;
  };

  /**
   * Adds the routes of a contract. Each key, such as `"GET /notes/{id}"`, gets the handler under the same key.
   *
   * @param contract Route options by method and pattern.
   * @throws If a route has no handler, or a handler has no route.
   *
   * @example
   * ```ts
   * import { Router } from "@psijs/psi";
   *
   * const api = { "GET /notes/{id}": { summary: "Reads a note" } };
   * new Router().implement(api, { "GET /notes/{id}": (_request, ctx) => new Response(ctx.params.id) });
   * ```
   */
  implement<C extends object>(contract: ValidContract<C, P>, handlers: NoInfer<Handlers<C, Has, P>>): this;
  /** Adds the routes of a contract. In place of a handler, `{ use, handler }` puts middleware in front of one route. */
  implement<C extends object, const Uses = unknown>(
    contract: ValidContract<C, P>,
    handlers: NoInfer<Implementation<C, Has, P, Uses>> | WithUses<Uses, C>,
  ): this;
  implement(contract: unknown, handlers: unknown): this {
    for (const { method, pattern, options, use, handler } of pairUp(contract, handlers)) {
      const router = use.length > 0 ? this.#inline(new Group(this.#group, use)) : this;
      router.#add(methodName(method, pattern), pattern, [options, handler]);
      expectParams(options);
    }
    return this;
  }

  /**
   * Adds middleware that runs for every request to this router, before routing. So it also runs for a 404 or a 405. The
   * first one given is the outermost.
   *
   * If the middleware includes a provider, keep the router that this returns. Only its handlers can `ctx.get` the
   * provider.
   *
   * @throws If the router already has routes. Call `use` first, or use `with` for some routes.
   *
   * @example
   * ```ts
   * import { Router } from "@psijs/psi";
   * import { logger, requestId } from "@psijs/psi/middleware";
   *
   * const app = new Router().use(requestId(), logger());
   * ```
   */
  use<List extends Layers<Has>>(
    this: Provided<Lacks<List, Has>>,
    ...middleware: List
  ): [Gives<List>] extends [never] ? this : Router<P, Needs, Has | Gives<List>>;
  /**
   * Adds middleware that runs for every request to this router, before routing. So it also runs for a 404 or a 405. The
   * first one given is the outermost.
   *
   * @throws If the router already has routes. Call `use` first, or use `with` for some routes.
   */
  use(...middleware: Middleware<Has>[]): this;
  use(...middleware: Middleware[]): unknown {
    const owner = this.#group ?? this.#table;
    if (owner.closed) {
      throw new Error("Cannot use middleware after routes: call use() first, or with() for some routes");
    }
    checkMiddleware(middleware);
    owner.use(middleware);
    return this;
  }

  /**
   * Adds middleware for some routes only. It returns an inline router, and the middleware runs for the routes that you
   * add through it, after routing.
   *
   * @example
   * ```ts
   * import { Router } from "@psijs/psi";
   * import { rateLimit } from "@psijs/psi/middleware";
   *
   * const app = new Router();
   * app.with(rateLimit({ limit: 5, window: 60_000 })).post("/login", () => new Response("Welcome"));
   * ```
   */
  with<List extends Layers<Has>>(
    this: Provided<Lacks<List, Has>>,
    ...middleware: List
  ): Router<P, never, Has | Gives<List>>;
  /**
   * Adds middleware for some routes only. It returns an inline router, and the middleware runs for the routes that you
   * add through it, after routing.
   */
  with(...middleware: Middleware<Has>[]): Router<P, never, Has>;
  with(...middleware: Middleware[]): unknown {
    checkMiddleware(middleware);
    return this.#inline(new Group(this.#group, middleware));
  }

  /**
   * Groups routes that share middleware or an `onError`, without a prefix. The group's middleware applies only to its
   * own routes.
   *
   * @param define Is called at once with the group's inline router.
   * @returns That inline router, and not this one.
   *
   * @example
   * ```ts
   * import { Router } from "@psijs/psi";
   * import { noCache } from "@psijs/psi/middleware";
   *
   * const app = new Router();
   * app.group((live) => {
   *   live.use(noCache());
   *   live.get("/time", () => new Response(new Date().toISOString()));
   * });
   * ```
   */
  group(define: (router: Router<P, never, Has>) => void): Router<P, never, Has> {
    const router = this.#inline<P>(new Group(this.#group, []));
    define(router);
    return router;
  }

  /**
   * Routes by host, port, scheme, header or query. It returns an inline router, whose routes match only while the
   * conditions hold.
   *
   * @example
   * ```ts
   * import { Router } from "@psijs/psi";
   *
   * const app = new Router();
   * app.when({ host: "{tenant}.example.com" }).get("/", (_request, ctx) => new Response(ctx.params.tenant));
   * ```
   */
  when<Host extends string = "">(conditions: Conditions<Host>): Router<P & PatternParams<Host>, never, Has> {
    checkConditions(conditions);
    return this.#inline(new Group(this.#group, [], conditions));
  }

  /**
   * Makes a sub-router, and mounts it at a prefix. The prefix's params are typed inside it.
   *
   * @param define Is called at once with the sub-router.
   * @returns The sub-router, and not this one. So keep your app in a variable.
   * @throws If the prefix already has a mount.
   *
   * @example
   * ```ts
   * import { Router } from "@psijs/psi";
   *
   * const app = new Router();
   * app.route("/users/{id}", (user) => {
   *   user.get("/posts", (_request, ctx) => new Response(`Posts of ${ctx.params.id}`));
   * });
   * ```
   */
  route<Prefix extends string>(
    prefix: Prefix,
    define: (router: Router<P & PatternParams<Prefix>, never, Has>) => void,
  ): Router<P & PatternParams<Prefix>, never, Has> {
    const router = new Router<P & PatternParams<Prefix>, never, Has>();
    this.mount(prefix, router as Fetcher);
    router.#prefix = prefix;
    define(router);
    return router;
  }

  /**
   * Makes a sub-router at a prefix, and lets an object add its routes to it.
   *
   * @param controller An object whose `routes(router)` method is called at once.
   * @returns The sub-router, and not this one.
   */
  controller<Prefix extends string>(
    prefix: Prefix,
    controller: Controller<P & PatternParams<Prefix>, Has>,
  ): Router<P & PatternParams<Prefix>, never, Has> {
    return this.route(prefix, (router) => controller.routes(router));
  }

  /**
   * Gives every request under a prefix to a router, a handler, or another framework's app. A more specific route of
   * this router still goes first.
   *
   * @param prefix A path without `*`. It may have params.
   * @param target A router routes the rest of the path. A handler finds the rest in `ctx.path`. An object with `fetch`
   * gets a request whose URL lacks the prefix.
   * @throws If the prefix already has a mount, or the target is an inline router.
   *
   * @example
   * ```ts
   * import { Router } from "@psijs/psi";
   *
   * const api = new Router().get("/status", () => new Response("OK"));
   * new Router().mount("/api", api);
   * ```
   */
  mount<Prefix extends string, Own = unknown, Wanted = never>(
    this: Provided<Exclude<Wanted, Has> | LacksParams<Own, Wanted, P & PatternParams<Prefix>>>,
    prefix: Prefix,
    target:
      | Handler<P & PatternParams<Prefix>, unknown, Has>
      | Fetcher & { readonly "~needs"?: { readonly params: Own; readonly providers: Wanted } },
  ): this;
  mount(prefix: string, target: unknown): this {
    let inner: Table | Handler;
    if (target instanceof Router) {
      if (target.#group) throw new TypeError(`Cannot mount "${prefix}": an inline router is already part of another`);
      if (target.#prefix !== undefined) target.#warnApart("mounted again");
      inner = target.#table;
    } else if (typeof (target as Fetcher | undefined)?.fetch === "function") {
      inner = forwardTo(target as Fetcher);
    } else if (typeof target === "function") {
      inner = target as Handler;
    } else {
      throw new TypeError(`Cannot mount "${prefix}": the target is not a Router, a handler or an object with fetch`);
    }
    this.#table.mount(prefix, inner, this.#group);
    return this;
  }

  /**
   * Sets the handler for paths that have no route. Sub-routers that have no such handler use it too.
   *
   * @example
   * ```ts
   * import { Router } from "@psijs/psi";
   *
   * new Router().notFound(() => new Response("Nothing here", { status: 404 }));
   * ```
   */
  notFound(handler: Handler<Params, unknown, Has>): this {
    return this.#fallback("notFound", handler as Handler);
  }

  /** Sets the handler for paths that have routes for other methods only. Psi adds `Allow` to its response. */
  methodNotAllowed(handler: Handler<Params, unknown, Has>): this {
    return this.#fallback("methodNotAllowed", handler as Handler);
  }

  /**
   * Sets the function that turns errors into responses. It gets every error that a handler or middleware returns or
   * throws, including errors in sub-routers that have no `onError` of their own.
   *
   * @param handler Returns a response, or an error to pass on to the next router out.
   *
   * @example
   * ```ts
   * import { HttpError, Router } from "@psijs/psi";
   *
   * new Router().onError((error) => {
   *   return error instanceof HttpError ? new Response(error.title, { status: error.status }) : error;
   * });
   * ```
   */
  onError(handler: ErrorHandler): this {
    checkHandler("set onError", handler);
    (this.#group ?? this.#table).hooks.onError = handler;
    return this;
  }

  /** Lists every route in the order of registration, with those of all mounted routers. */
  routes(): Route[] {
    return this.#table.catalog.list();
  }

  /**
   * Finds the route that would answer a request, without running it.
   *
   * @param path A path, or an absolute URL for routes that depend on the host.
   * @returns The route and its params, or `undefined` if there is none.
   */
  match(method: string, path: string): RouteMatch | undefined {
    const url = path.startsWith("/") ? `http://localhost${path}` : path;
    if (!URL.canParse(url)) return undefined;
    const request = new Request(url);
    const target = readPath(request, request.url);
    if (typeof target !== "string") return undefined;
    const ctx = Object.assign(new Exchange(request, undefined, this.#table), {
      method: method.toUpperCase(),
      path: target,
    });
    const route = this.#table.match(ctx);
    return route && { ...route, params: ctx.params };
  }

  /**
   * Builds the path of a named route, or its absolute URL if it has a host. In a handler, prefer `ctx.urlFor`, which
   * adds the app's prefix.
   *
   * @param name The `name` in the route's options.
   * @throws If no route has that name, or a param is missing or does not fit the pattern.
   *
   * @example
   * ```ts
   * import { Router } from "@psijs/psi";
   *
   * const app = new Router().get("/users/{id}", { name: "user" }, () => new Response("Ada"));
   * console.log(app.url("user", { id: 7 }, { tab: "posts" })); // /users/7?tab=posts
   * ```
   */
  url(name: string, params?: UrlValues, query?: UrlValues | URLSearchParams): string {
    return this.#table.catalog.url(name, params, query);
  }

  #warnApart(how: string): void {
    warn(
      `The sub-router of route("${this.#prefix}") is ${how} without its parent. route() gives the inner router, so ` +
        "new Router().route(…) is not the app: keep the app in a variable, and call route() on that.",
    );
    this.#prefix = undefined;
  }

  #verb(method: string): AddRoute<P, Needs, Has> {
    return (pattern: string, ...rest: unknown[]) => this.#add(method, pattern, rest);
  }

  #add(method: string, pattern: string, rest: unknown[]): this {
    const handler = rest.at(-1);
    const options = rest.length > 1 ? rest[0] : NO_OPTIONS;
    checkHandler(`add ${method} "${pattern}"`, handler);
    if (rest.length > 2 || typeof options !== "object" || options === null) {
      throw new TypeError(
        `Cannot add ${method} "${pattern}": it takes options and one handler; middleware goes in with()`,
      );
    }
    if (options !== NO_OPTIONS) checkRouteOptions(method, pattern, options);
    this.#table.add(method, pattern, options, handler as Handler, this.#group);
    return this;
  }

  #inline<Q>(group: Group): Router<Q, never, Has> {
    const router = new Router<Q, never, Has>();
    router.#table = this.#table;
    router.#group = group;
    router.#prefix = this.#prefix;
    return router;
  }

  /** An inline router has no paths of its own, so this sets its parent's hook, behind the inline middleware. */
  #fallback(hook: "notFound" | "methodNotAllowed", handler: Handler): this {
    checkHandler(`set ${hook}`, handler);
    if (this.#group?.conditions.length) throw new Error(`Cannot set ${hook} inside when(): mount a router there`);
    this.#table.hooks[hook] = this.#group ? this.#group.wrap(guard(handler)) : handler;
    return this;
  }
}

/** A method in upper case. */
function methodName(name: unknown, pattern: string): string {
  if (typeof name === "string" && TOKEN.test(name)) return name.toUpperCase();
  throw new TypeError(`Cannot add "${pattern}": ${JSON.stringify(name)} does not name a method`);
}

function checkHandler(action: string, handler: unknown): void {
  if (typeof handler !== "function") throw new TypeError(`Cannot ${action}: the handler is not a function`);
}
