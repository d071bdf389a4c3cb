import type { Params } from "../match/params.ts";
import type { Context, ContextKey, Schema } from "../types.ts";
import type { SocketLimits } from "../websocket/types.ts";

/** Answers a call with its result or an `RpcError`, or a promise of either. `Args` is what the schema gave. */
export type RpcHandler<P = Params, Args = unknown> = (params: Args, ctx: RpcContext<P>) => unknown;

/** The rest of a chain. It never rejects: it gives the result, or an `RpcError`. */
export type RpcNext = (params: unknown, ctx: RpcContext) => Promise<unknown>;

/** Wraps the rest of a chain. The outer function runs once, at start-up. */
export type RpcMiddleware = (next: RpcNext) => RpcHandler;

/** A client on a WebSocket. */
export interface RpcConnection {
  /** Sends a notification. It does nothing once the socket is closing. */
  notify(method: string, params?: object): void;
  /** Closes the socket. */
  close(code?: number, reason?: string): void;
}

/** What the router knows about one call. */
export interface RpcContext<P = Params> {
  /** The params matched in the method's name, including those of mount prefixes. */
  readonly params: P;
  /** The full pattern that matched. */
  readonly pattern: string | undefined;
  /** The name that routing looks at next. Inside a mount, it is the part after the prefix. */
  method: string;
  /** The call's id, or `undefined` for a notification. */
  readonly id: string | number | null | undefined;
  /** The context of the HTTP request that carried the call, or that opened the socket. */
  readonly http: Context;
  /** The client, if the call came over a WebSocket. */
  readonly connection: RpcConnection | undefined;
  /** Aborts when the client leaves. */
  readonly signal: AbortSignal;
  /** The cause of an error answer, as it was returned or thrown. */
  readonly error: unknown;
  /** Reads a value of this call, or else one that HTTP middleware set. Throws if there is neither. */
  get<T>(key: ContextKey<T>): T;
  /** Keeps a value for this call only. */
  set<T>(key: ContextKey<T>, value: NoInfer<T>): void;
  /** Whether `get` would find the key. */
  has(key: ContextKey<unknown>): boolean;
}

/** A method's options. */
export interface RpcMethodOptions<Args = unknown> {
  /** Checks the call's params. A failure is -32602, with every problem in `data.errors`. */
  readonly params?: Schema<Args>;
}

/** A registered method, as `RpcRouter.routes` lists it. */
export interface RpcRoute {
  /** The full pattern, through every mount. */
  readonly pattern: string;
  /** The handler as it was registered. */
  readonly handler: RpcHandler;
  /** All middleware in front of it, outermost first. */
  readonly middleware: readonly RpcMiddleware[];
  /** Its schema. */
  readonly options: RpcMethodOptions;
}

/** The method that a name leads to. */
export interface RpcMatch extends RpcRoute {
  /** The params in the name. */
  readonly params: Params;
}

/** Options for a router. */
export interface RpcRouterOptions {
  /**
   * The one character between the parts of a method's name.
   * @default `.`
   */
  readonly separator?: string;
}

/** How much one request, or one socket, may ask for at once. */
export interface RpcLimits {
  /**
   * The most calls in a batch, and the most that one socket may have unanswered.
   * @default 1,000
   */
  readonly maxCalls?: number;
  /**
   * How many calls of one batch, or of one socket, run at a time.
   * @default 16
   */
  readonly concurrency?: number;
}

/** Options for `RpcRouter.websocket`. */
export interface RpcSocketOptions extends RpcLimits, SocketLimits {
  /** Called when a client connects. `ctx.signal` aborts when the client leaves. */
  open?(connection: RpcConnection, ctx: Context): unknown;
}
