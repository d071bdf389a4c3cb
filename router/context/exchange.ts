import { IncomingBody } from "../body/incoming_body.ts";
import { canonicalAddress } from "../internal/address.ts";
import { inThisContext } from "../internal/async_context.ts";
import { quote } from "../internal/escape.ts";
import { type Eventually, isThenable } from "../internal/eventually.ts";
import { outlive } from "../internal/open_work.ts";
import type { Params } from "../match/params.ts";
import { nextSerial } from "../response/reuse.ts";
import { isSocketClosed, socketAddress } from "../runtime/connection_info.ts";
import { runtime } from "../runtime/mod.ts";
import { type Served, servedOf, type ServerState } from "../runtime/serve_note.ts";
import type { Context, ContextKey, Outcome, RequestBody, Responses, Result, UrlValues } from "../types.ts";
import { reportFailure } from "./failures.ts";
import { contextKey } from "./keys.ts";
import { queryOf } from "./query.ts";
import { reply } from "./reply.ts";
import { Body } from "./request_body.ts";
import type { Scope } from "./scope.ts";
import { parseUrl } from "./target.ts";
import { waitUntil } from "./wait_until.ts";

/** Marks an address that has not been looked up, since `undefined` means that there is none. */
const UNREAD = null;
const NO_ANSWER = Symbol();
const PLAIN_SEARCH = /^[^?#]*(\?[!$-&(-;=?-~]+)?$/;
const PREFIX = /^(?:\/[\w.~@+%-]+)*$/;
const prefixKey = contextKey<string>("path prefix");

/** The status of the placeholder response that middleware sees before a WebSocket upgrade. */
export const UPGRADE_PENDING = 204;

/** The router where a request starts. */
export interface Root {
  readonly scope: Scope;
  readonly catalog: {
    url(name: string, params?: UrlValues, query?: UrlValues | URLSearchParams, current?: URL, prefix?: string): string;
  };
}

/** Takes a function that ends the connection. Returns a callback to run once the connection has ended. */
export type ConnectionWatcher = (end: (reason: string) => void) => () => void;

/** What routing found in one router. */
export interface Found {
  /** The full pattern, with the prefixes of all mounts. */
  pattern(): string;
  params(): Params;
  responses(): Responses | undefined;
}

/** The context of one request, with the state that the router's own modules share. */
export class Exchange implements Context {
  path = "/";
  method: string;
  input: unknown = undefined;
  error: unknown = undefined;
  readonly runtime: unknown;

  readonly serial: number = nextSerial();
  /** The server's own request object, and its URL, which Deno forgets once the response is over. */
  readonly original: Request;
  readonly href: string;
  readonly served: Served | undefined;
  /** The normalised path as it was sent. Unlike `path`, routing does not change it. */
  sentPath: string | undefined = undefined;
  /** The request that the innermost layer was given. */
  request: Request;
  /** The router that the request is in now. */
  scope: Scope;
  /** What the last guarded layer gave: a Response, or a promise of one that cannot reject. */
  guarded: Response | Promise<Response> | typeof NO_ANSWER = NO_ANSWER;
  /** Whether the request has got past all middleware and its route's schemas. */
  hasHandlerBegun = false;
  /** The last error that was logged, so that none is logged twice. */
  logged: unknown = undefined;
  /** Set by a WebSocket route, and called when all middleware has let its response through. */
  upgrade: ((accepted: Response) => Response) | undefined = undefined;
  /** Called if the response turns out to be an event stream or a socket. */
  watchConnection: ConnectionWatcher | undefined = undefined;
  /** The response of a mounted app that has upgraded the connection by itself. No other response can then be sent. */
  switched: Response | undefined = undefined;
  /** The response, if it went to the server while nothing was waiting for its end. */
  unwatched: Response | undefined = undefined;
  /** The body, once something has read it or set its limit. */
  incoming: IncomingBody | undefined = undefined;

  readonly root: Root;
  /** The innermost search that found an endpoint. */
  #found: Found | undefined;
  #params: Params | undefined;
  #values: Map<ContextKey<unknown>, unknown> | undefined;
  #url: URL | undefined;
  #peer: string | undefined | typeof UNREAD = UNREAD;
  #ip: string | undefined | typeof UNREAD = UNREAD;
  #controller: AbortController | undefined;
  #callbacks: ((outcome: Outcome) => unknown)[] | undefined;
  #outcome: Outcome | undefined;
  #handedOver = false;
  #clientLeft = false;

  constructor(request: Request, server: unknown, root: Root) {
    this.served = servedOf(request);
    this.original = this.served?.original ?? request;
    this.request = request;
    this.href = runtime.requests.urlOf(this.original);
    this.method = request.method;
    this.runtime = server;
    this.root = root;
    this.scope = root.scope;
  }

  get params(): Params {
    return this.#params ??= this.#found?.params() ?? {};
  }

  get pattern(): string | undefined {
    return this.#found?.pattern();
  }

  get url(): URL {
    // A request whose URL was refused still reaches `onError`.
    return this.#url ??= parseUrl(this.href) ?? new URL("http://localhost");
  }

  set url(url: URL) {
    this.#url = url;
  }

  /** Stored as a context value, so that `coalesce` can record that it was read. */
  get prefix(): string {
    return this.has(prefixKey) ? this.get(prefixKey) : "";
  }

  set prefix(prefix: string) {
    if (!PREFIX.test(prefix)) throw new TypeError(`Cannot set ctx.prefix: ${quote(`${prefix}`)} is not like "/blog"`);
    this.set(prefixKey, prefix);
  }

  get query(): Context["query"] {
    // Once `url` exists, middleware may have changed it, so `href` may be out of date.
    return (this.#url === undefined ? queryOf(this.href) : undefined) ?? this.url.searchParams;
  }

  get peer(): string | undefined {
    if (this.#peer === UNREAD) this.#peer = canonicalAddress(socketAddress(this.original, this.runtime));
    return this.#peer;
  }

  get ip(): string | undefined {
    return this.#ip === UNREAD ? this.peer : this.#ip;
  }

  set ip(address: string | undefined) {
    this.#ip = address;
  }

  get body(): RequestBody {
    return new Body(this);
  }

  get signal(): AbortSignal {
    if (!this.#controller) {
      this.#controller = new AbortController();
      if (!this.#outcome) this.#follow(this.original.signal);
    }
    return this.#controller.signal;
  }

  header(name: string, request: Request = this.request): string | null {
    return runtime.requests.header(request, name.toLowerCase());
  }

  get<T>(key: ContextKey<T>): T {
    if (!this.has(key)) throw new Error(`Cannot get "${key.name}" from the context: no middleware has set it`);
    return this.#values!.get(key) as T;
  }

  set<T>(key: ContextKey<T>, value: T): void {
    (this.#values ??= new Map()).set(key, value);
  }

  has(key: ContextKey<unknown>): boolean {
    return this.#values?.has(key) ?? false;
  }

  reply(status: number, ...rest: unknown[]): Result {
    return reply(this, this.#found?.responses(), status, rest[0], rest[1] as ResponseInit | undefined);
  }

  onFinish(callback: (outcome: Outcome) => unknown): void {
    if (this.unwatched) this.finish({ status: this.unwatched.status, bytes: 0, aborted: false });
    if (this.#outcome) return this.#notify(callback, this.#outcome);
    runtime.clients.watch?.(this.original);
    (this.#callbacks ??= []).push(inThisContext(callback));
  }

  waitUntil(work: PromiseLike<unknown> | (() => unknown)): void {
    // Servers forget the address, URL and headers once the response is over, unless they have been read.
    this.unrecorded("everything", () => [this.peer, this.original.url, ...this.original.headers]);
    waitUntil(this, work);
  }

  urlFor(name: string, params?: UrlValues, query?: UrlValues | URLSearchParams): string {
    return this.root.catalog.url(name, params, query, this.url, this.prefix);
  }

  /** Where `outlive` puts the work that this request leaves behind. */
  get register(): ServerState | undefined {
    return this.served?.server;
  }

  /** The method and path, for messages. The query is left out, since it may hold secrets. */
  get label(): string {
    return `${this.method} ${this.target.pathname}`;
  }

  /** `url.pathname` and `url.search`. The URL is parsed only if parsing could change them. */
  get target(): Pick<URL, "pathname" | "search"> {
    const search = this.#url === undefined ? PLAIN_SEARCH.exec(this.href) : null;
    return search && this.sentPath ? { pathname: this.sentPath, search: search[1] ?? "" } : this.url;
  }

  /** The body, made at its first use. */
  startBody(): IncomingBody {
    return this.incoming ??= IncomingBody.for(this, this.served?.body);
  }

  /** The key of everything that has been `set`. */
  get keys(): ContextKey<unknown>[] {
    return [...this.#values?.keys() ?? []];
  }

  /** Whether anything needs to know when the response is over. */
  get watched(): boolean {
    return this.#callbacks !== undefined || this.#controller !== undefined;
  }

  /** Records what routing found in the current scope. */
  matched(found: Found): void {
    this.#found = found;
    this.#params = undefined;
  }

  /** Aborts `signal`, whether or not anything has read it yet. */
  abort(reason?: unknown): void {
    (this.#controller ??= new AbortController()).abort(reason);
  }

  /** Whether an error was caused only by `signal` or by the client's disconnect. Such an error is not a bug. */
  wasAbortedBy(error: Error): boolean {
    if (error.name === "AbortError") return this.signal.aborted;
    if (this.noticeDisconnect(error)) return true;
    // A reason that is no Error, as @hono/node-server gives, has been wrapped in one.
    const reason = this.#controller?.signal.reason;
    return error === reason || (typeof reason === "string" && error.cause === reason);
  }

  /** Whether an error, or its cause, comes from reading the body of a client that has left. If so, `signal` aborts. */
  noticeDisconnect(error: Error): boolean {
    const isDisconnect = (one: unknown) =>
      one instanceof Error && runtime.clients.isDisconnect(one, this.original, this.runtime);
    if (!isDisconnect(error) && !isDisconnect(error.cause)) return false;
    this.#clientLeft = true;
    this.abort();
    return true;
  }

  /** Whether `signal` aborted because the client left. An abort by `timeout` does not count. */
  get clientLeft(): boolean {
    return this.#clientLeft;
  }

  /** Like `clientLeft`, but also asks the server, in case nothing has read `signal`. */
  hasClientLeft(): Eventually<boolean> {
    return this.#clientLeft || (!this.#handedOver && runtime.clients.hasLeft(this.original, this.runtime));
  }

  keepOpen(): void {
    runtime.clients.keepOpen?.(this.original, this.runtime);
    const { served } = this;
    if (!served?.restoreIdleTimeout || served.isKeptOpen) return;
    served.isKeptOpen = true;
    this.onFinish(() => this.#handedOver || served.restoreIdleTimeout!());
  }

  /** Call this before an upgrade. Deno and Bun then forget the request, and an older Deno aborts its signal. */
  handOver(): void {
    void this.peer;
    this.#handedOver = true;
  }

  /** Ends the exchange. Only the first call counts. */
  finish(outcome: Outcome): void {
    if (this.#outcome) return;
    this.#outcome = outcome;
    this.#callbacks?.forEach((callback) => this.#notify(callback, outcome));
  }

  /** Runs `read` while a fork's recording is off: for everything, or only for the client's address. */
  unrecorded<T>(_what: "everything" | "address", read: () => T): T {
    return read();
  }

  /** Makes a request that replaces this one. A fork also records what is read from the new request. */
  derive(make: () => Request): Request {
    return make();
  }

  /** Starts out at the same point of routing as `parent`, with the same values. */
  protected inherit(parent: Exchange): void {
    this.path = parent.path;
    this.method = parent.method;
    this.input = parent.input;
    if (parent.incoming) {
      this.startBody().limit = parent.incoming.limit;
      this.startBody().content.copyFrom(parent.incoming.content);
    }
    this.scope = parent.scope;
    this.#found = parent.#found;
    this.#url = new URL(parent.url);
    this.#peer = parent.peer;
    this.#ip = parent.#ip;
    this.#values = new Map(parent.#values);
  }

  #follow(client: AbortSignal): void {
    // Deno aborts a request's signal after a success too.
    const leave = () => {
      if (this.#outcome || this.#handedOver) return;
      this.#clientLeft = true;
      this.abort(client.reason);
    };
    if (client.aborted || isSocketClosed(this.original, this.runtime)) leave();
    else client.addEventListener("abort", leave, { once: true });
  }

  #notify(callback: (outcome: Outcome) => unknown, outcome: Outcome): void {
    const fail = (error: unknown) => reportFailure(this, `An onFinish callback of ${this.label} failed`, error);
    try {
      const result = callback(outcome);
      if (!isThenable(result)) return;
      outlive("task", `an onFinish callback of ${this.label}`, result.then(undefined, fail), this);
    } catch (error) {
      fail(error);
    }
  }
}

/** The router's side of a context, for the core's own modules. */
export function exchangeOf(ctx: Context<unknown, unknown>): Exchange {
  return ctx as Exchange;
}
