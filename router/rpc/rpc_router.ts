import type { NoParams, PatternParams } from "../match/params.ts";
import { checkCallbacks, checkOptions, optionError } from "../internal/options.ts";
import { checkMiddleware } from "../pipeline/chain.ts";
import { isSchema, validate } from "../schema/validate.ts";
import type { Handler, Schema } from "../types.ts";
import { compose, guard, invalidParams } from "./call.ts";
import { MethodTable } from "./method_table.ts";
import { callWith, publicMethods } from "./service.ts";
import { overHttp, overWebSocket } from "./transports.ts";
import type {
  RpcHandler,
  RpcLimits,
  RpcMatch,
  RpcMethodOptions,
  RpcMiddleware,
  RpcNext,
  RpcRoute,
  RpcRouterOptions,
  RpcSocketOptions,
} from "./types.ts";

/** What an inline router adds to the methods that are registered through it. */
interface Inline {
  readonly parent: Inline | undefined;
  readonly middleware: RpcMiddleware[];
  closed: boolean;
}

/**
 * Routes JSON-RPC 2.0 calls by method name, as `Router` routes requests by path.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { RpcRouter } from "@psijs/psi/rpc";
 *
 * const rpc = new RpcRouter();
 * rpc.handle("users.{id}.get", (_params, ctx) => ({ id: ctx.params.id }));
 *
 * const app = new Router();
 * app.post("/rpc", rpc.http());
 * app.get("/rpc", rpc.websocket());
 * ```
 */
export class RpcRouter<P = NoParams> {
  #table: MethodTable;
  #inline: Inline | undefined;

  /** Throws unless the separator is one character that patterns do not use. */
  constructor(options: RpcRouterOptions = {}) {
    checkOptions("RpcRouter", options, ["separator"]);
    const { separator = "." } = options;
    if (!/^[^{}*?\p{L}\p{N}\p{C}]$/u.test(separator) || separator.length !== 1) {
      throw optionError("RpcRouter", 'separator must be one character such as ".", "/" or "_"');
    }
    this.#table = new MethodTable(separator);
  }

  /** Adds a method. */
  handle<Pattern extends string>(pattern: Pattern, handler: RpcHandler<P & PatternParams<Pattern>>): this;
  /** Adds a method whose params are checked by a schema. */
  handle<Pattern extends string, Args>(
    pattern: Pattern,
    options: RpcMethodOptions<Args>,
    handler: NoInfer<RpcHandler<P & PatternParams<Pattern>, Args>>,
  ): this;
  handle(pattern: string, ...rest: unknown[]): this {
    const owner = `the RPC method "${pattern}"`;
    const [options, handler] = (rest.length > 1 ? rest : [{}, rest[0]]) as [RpcMethodOptions, RpcHandler];
    if (typeof pattern !== "string" || pattern === "") throw optionError(owner, "it needs a name");
    checkOptions(owner, options, ["params"]);
    checkCallbacks(owner, { handler: handler ?? null });
    const { params } = options;
    if (params !== undefined && !isSchema(params)) throw optionError(owner, "params must be a Standard Schema");
    this.#table.add(
      pattern,
      this.#closeInline(),
      { handler, options },
      guard(params ? checked(params, handler) : handler),
    );
    return this;
  }

  /**
   * Adds an object's methods as `prefix_method`, as go-ethereum does. Positional params become the arguments, and named
   * params become one argument. It skips getters, names that start with `_`, and the names of `Object.prototype`.
   */
  service(prefix: string, service: object): this {
    const methods = publicMethods(service ?? null);
    if (methods.size === 0) throw optionError(`the RPC service "${prefix}"`, "it has no methods");
    for (const [name, method] of methods) {
      this.handle(`${prefix}_${name}`, (params) => callWith(method, params));
    }
    return this;
  }

  /**
   * Adds middleware that runs before this router looks up the method, so it runs for unknown methods too.
   *
   * @throws If the router already has methods.
   */
  use(...middleware: RpcMiddleware[]): this {
    const owner = this.#inline ?? this.#table;
    if (owner.closed) throw new Error("Cannot use middleware after methods: call use() first, or with() for some");
    checkMiddleware(middleware);
    owner.middleware.push(...middleware);
    return this;
  }

  /** An inline router whose methods, and no others, run behind this middleware. */
  with(...middleware: RpcMiddleware[]): RpcRouter<P> {
    const router = new RpcRouter<P>();
    router.#table = this.#table;
    router.#inline = { parent: this.#inline, middleware: [], closed: false };
    return router.use(...middleware);
  }

  /** Calls `define` with an inline router. */
  group(define: (router: RpcRouter<P>) => void): RpcRouter<P> {
    const router = this.with();
    define(router);
    return router;
  }

  /** Mounts a new sub-router at `prefix`, and calls `define` with it. */
  route<Prefix extends string>(
    prefix: Prefix,
    define: (router: RpcRouter<P & PatternParams<Prefix>>) => void,
  ): RpcRouter<P & PatternParams<Prefix>> {
    const router = new RpcRouter<P & PatternParams<Prefix>>({ separator: this.#table.separator });
    this.mount(prefix, router);
    define(router);
    return router;
  }

  /** Gives every name that starts with `prefix` and the separator to another router. */
  mount<Inner>(prefix: string, router: RpcRouter<Inner>): this {
    if (!(router instanceof RpcRouter) || router.#inline) {
      throw new TypeError(`Cannot mount "${prefix}": the target is not an RpcRouter of its own`);
    }
    const { separator } = this.#table;
    if (router.#table.separator !== separator) throw new TypeError(`Cannot mount "${prefix}": the separators differ`);
    this.#table.add(prefix ? `${prefix}${separator}*` : "*", this.#closeInline(), router.#table, router.#table.handle);
    return this;
  }

  /** Answers calls to unknown methods, here and in sub-routers that have no `notFound` of their own. */
  notFound(handler: RpcHandler): this {
    checkCallbacks("notFound", { handler: handler ?? null });
    this.#table.notFound = compose(this.#closeInline(), guard(handler));
    return this;
  }

  /** Every method, through all mounts. */
  routes(): RpcRoute[] {
    return this.#table.routes();
  }

  /** The method that would answer, found without running anything. */
  match(method: string): RpcMatch | undefined {
    return this.#table.match(method);
  }

  /** A handler for a POST route. */
  http(options: RpcLimits = {}): Handler {
    return overHttp(this.#whole(), options);
  }

  /** A handler for a GET route, which takes calls over a WebSocket and can send notifications back. */
  websocket(options: RpcSocketOptions = {}): Handler {
    return overWebSocket(this.#whole(), options);
  }

  /** Serving an inline router would serve all of its parent's methods, without its middleware. */
  #whole(): RpcNext {
    if (this.#inline) throw new TypeError("Cannot serve an inline RPC router: serve its parent, or call use() there");
    return this.#table.handle;
  }

  /** Returns the middleware of this inline router and those around it, and closes them all to further `use` calls. */
  #closeInline(): RpcMiddleware[] {
    const middleware: RpcMiddleware[] = [];
    for (let inline = this.#inline; inline; inline = inline.parent) {
      inline.closed = true;
      middleware.unshift(...inline.middleware);
    }
    return middleware;
  }
}

function checked(schema: Schema, handler: RpcHandler): RpcHandler {
  return async (params, ctx) => {
    const result = await validate(schema, params);
    return result.problems ? invalidParams(result.problems) : handler(result.value, ctx);
  };
}
