import { exchangeOf } from "../context/exchange.ts";
import { reportFailure } from "../context/failures.ts";
import { InputError } from "../http/input_error.ts";
import type { Params } from "../match/params.ts";
import type { Context, ContextKey } from "../types.ts";
import { INTERNAL_ERROR, INVALID_PARAMS, RpcError } from "./rpc_error.ts";
import type { RpcConnection, RpcContext, RpcHandler, RpcMiddleware, RpcNext } from "./types.ts";

/** Where calls come from. */
export interface Channel {
  readonly http: Context;
  readonly connection?: RpcConnection;
}

/** The context of one call. */
export class Call implements RpcContext {
  params: Params = {};
  pattern: string | undefined;
  method: string;
  error: unknown;
  /** The pattern of all mounts so far, with its closing separator. */
  prefix = "";
  /** The `notFound` of the nearest router that has one. */
  notFound: RpcNext | undefined;
  /** The method as the client named it. */
  readonly name: string;
  readonly id: string | number | null | undefined;
  readonly http: Context;
  readonly connection: RpcConnection | undefined;
  readonly #store = new Map<ContextKey<unknown>, unknown>();

  constructor(name: string, id: Call["id"], { http, connection }: Channel) {
    this.method = this.name = name;
    this.id = id;
    this.http = http;
    this.connection = connection;
  }

  get signal(): AbortSignal {
    return this.http.signal;
  }

  get<T>(key: ContextKey<T>): T {
    return this.#store.has(key) ? this.#store.get(key) as T : this.http.get(key);
  }

  set<T>(key: ContextKey<T>, value: T): void {
    this.#store.set(key, value);
  }

  has(key: ContextKey<unknown>): boolean {
    return this.#store.has(key) || this.http.has(key);
  }

  /** Returns the error that the caller sees. A failure that is not meant for the caller is logged and hidden. */
  fail(cause: unknown): RpcError {
    if (cause instanceof RpcError) {
      this.error ??= cause;
      return cause;
    }
    this.error = cause;
    if (cause instanceof InputError) return invalidParams(cause.errors);
    if (!(cause instanceof Error && exchangeOf(this.http).wasAbortedBy(cause))) {
      reportFailure(this.http, `The RPC method "${this.name.slice(0, 200)}" failed`, cause);
    }
    return new RpcError(INTERNAL_ERROR, "Internal error");
  }
}

export function invalidParams(problems: readonly { path: string; message: string }[]): RpcError {
  const errors = problems.map(({ path, message }) => ({ in: "params", path, message }));
  return new RpcError(INVALID_PARAMS, "Invalid params", { errors });
}

/** Wraps a handler so that it never rejects: it resolves to a result or an RpcError. */
export function guard(handler: RpcHandler): RpcNext {
  return async (params, ctx) => {
    try {
      const result = await handler(params, ctx);
      return result instanceof Error ? (ctx as Call).fail(result) : result;
    } catch (error) {
      return (ctx as Call).fail(error);
    }
  };
}

export function compose(middleware: readonly RpcMiddleware[], next: RpcNext): RpcNext {
  return middleware.reduceRight((inner: RpcNext, layer) => {
    const handler = layer(inner);
    if (typeof handler !== "function") {
      throw new TypeError("Cannot use that as RPC middleware: it must have the form (next) => (params, ctx) => …");
    }
    return guard(handler);
  }, next);
}
