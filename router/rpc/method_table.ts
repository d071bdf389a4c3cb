import type { Params } from "../match/params.ts";
import { parsePattern, type Pattern, samePattern } from "../match/pattern.ts";
import { Tree } from "../match/tree.ts";
import { type Call, compose, guard } from "./call.ts";
import { METHOD_NOT_FOUND, RpcError } from "./rpc_error.ts";
import type { RpcHandler, RpcMatch, RpcMethodOptions, RpcMiddleware, RpcNext, RpcRoute } from "./types.ts";

/** A method, or a mounted router. */
interface Entry {
  readonly pattern: Pattern;
  readonly middleware: readonly RpcMiddleware[];
  readonly run: RpcNext;
  readonly target: MethodTable | { readonly handler: RpcHandler; readonly options: RpcMethodOptions };
}

interface Found {
  readonly entry: Entry;
  readonly params: Params;
  /** What is left of the name for a mounted router. */
  readonly rest: string;
}

/** The methods, middleware and `notFound` of one RPC router, which its inline routers share. */
export class MethodTable {
  readonly separator: string;
  readonly middleware: RpcMiddleware[] = [];
  notFound: RpcNext | undefined;
  readonly #tree: Tree<Entry>;
  readonly #entries: Entry[] = [];
  readonly #parents: { table: MethodTable; prefix: string }[] = [];
  #chain: RpcNext | undefined;

  constructor(separator: string) {
    this.separator = separator;
    this.#tree = new Tree(separator, 0);
  }

  /** Whether the middleware has been composed, after which no more can be added. */
  get closed(): boolean {
    return this.#chain !== undefined;
  }

  /** Runs the middleware, and then dispatches the call to its method. */
  readonly handle: RpcNext = (params, ctx) => this.#close()(params, ctx);

  add(text: string, middleware: readonly RpcMiddleware[], target: Entry["target"], next: RpcNext): void {
    const pattern = parsePattern(text, this.separator);
    const entry: Entry = { pattern, middleware, target, run: compose(middleware, next) };
    if (target instanceof MethodTable && this.#isInside(target)) {
      throw new Error(`Cannot mount "${text}": a router cannot contain itself`);
    }
    for (const route of routesOf(entry)) this.#checkNames(route.pattern);
    this.#tree.insert(pattern, entry, 0, (rival) => {
      if (samePattern(pattern, rival.pattern)) {
        throw new Error(`Cannot add "${text}": it is a duplicate of "${rival.pattern.text}"`);
      }
    });
    if (target instanceof MethodTable) target.#parents.push({ table: this, prefix: prefixOf(entry) });
    this.#entries.push(entry);
    this.#close();
  }

  routes(): RpcRoute[] {
    return this.#entries.flatMap(routesOf).map((route) => behind(this.middleware, route));
  }

  match(name: string): RpcMatch | undefined {
    const found = this.#find(name);
    if (!found) return undefined;
    const { entry, params, rest } = found;
    if (!(entry.target instanceof MethodTable)) return behind(this.middleware, { ...routesOf(entry)[0], params });
    const inner = entry.target.match(rest);
    return inner && behind(this.middleware, { ...under(entry, inner), params: { ...params, ...inner.params } });
  }

  #close(): RpcNext {
    return this.#chain ??= compose(this.middleware, guard((params, ctx) => this.#dispatch(params, ctx as Call)));
  }

  async #dispatch(params: unknown, call: Call): Promise<unknown> {
    const { method, prefix, notFound } = call;
    const found = this.#find(method);
    call.notFound = this.notFound ?? notFound;
    try {
      if (!found) return await (call.notFound ?? methodNotFound)(params, call);
      call.params = { ...call.params, ...found.params };
      call.pattern = prefix + found.entry.pattern.text;
      if (found.entry.target instanceof MethodTable) {
        call.method = found.rest;
        call.prefix += prefixOf(found.entry);
      }
      return await found.entry.run(params, call);
    } finally {
      // Restore the method name for outer middleware, which may call `next` a second time.
      Object.assign(call, { method, prefix, notFound });
    }
  }

  #find(text: string): Found | undefined {
    let params: Params = {};
    const entry = this.#tree.find({
      text,
      isDecoded: false,
      accept(_entry, captures) {
        params = captures.read(this)!;
        return true;
      },
    });
    if (!entry) return undefined;
    const { "*": rest = "", ...named } = params;
    return { entry, rest, params: entry.target instanceof MethodTable ? named : params };
  }

  /** Parses the full pattern under every mount, which throws if it repeats a param name from a prefix. */
  #checkNames(text: string): void {
    parsePattern(text, this.separator);
    for (const { table, prefix } of this.#parents) table.#checkNames(prefix + text);
  }

  #isInside(other: MethodTable): boolean {
    return this === other || this.#parents.some(({ table }) => table.#isInside(other));
  }
}

function methodNotFound(): RpcError {
  return new RpcError(METHOD_NOT_FOUND, "Method not found");
}

function routesOf(entry: Entry): RpcRoute[] {
  const { target, pattern, middleware } = entry;
  if (target instanceof MethodTable) return target.routes().map((route) => under(entry, route));
  return [{ pattern: pattern.text, middleware, ...target }];
}

function under<R extends RpcRoute>(mount: Entry, route: R): R {
  return behind(mount.middleware, { ...route, pattern: prefixOf(mount) + route.pattern });
}

function behind<R extends RpcRoute>(middleware: readonly RpcMiddleware[], route: R): R {
  return { ...route, middleware: [...middleware, ...route.middleware] };
}

/** A mount's pattern without its `*`. */
function prefixOf(mount: Entry): string {
  return mount.pattern.text.slice(0, -1);
}
