import type { Provided, ReplyArguments, ReplyStatus } from "./http/declared.ts";
import type { InputError } from "./http/input_error.ts";
import type { Params } from "./match/params.ts";

/** What a handler gives back. Returning an error and throwing it mean the same. */
export type Result = Response | Error | Promise<Response | Error>;

/** Answers a request. Any `(request) => Response` function is one. The type parameters are those of `Context`. */
export type Handler<P = Params, I = unknown, Needs extends AnyProvider = never, R = unknown> = (
  request: Request,
  ctx: Context<P, I, Needs, R>,
) => Result;

/** The rest of a chain. It never throws: an error below it has already become a response. */
export type Next = (request: Request, ctx: Context) => Response | Promise<Response>;

/** Wraps the rest of a chain. The outer function runs once, at start-up. `Needs` are the providers that it reads. */
export type Middleware<Needs extends AnyProvider = never> = (next: Next) => Handler<Params, unknown, Needs>;

/** Turns an error into a response, or gives an error back to pass it to the next router out. */
export type ErrorHandler = (error: Error, request: Request, ctx: Context) => Result;

/** The values of a URL's params or query. An array repeats a query key; `undefined` leaves it out. */
export type UrlValues = Readonly<Record<string, UrlValue | readonly UrlValue[] | undefined>>;

/** A value that can stand in a URL. */
export type UrlValue = string | number | bigint | boolean;

/** How a response ended, as `ctx.onFinish` reports it. */
export interface Outcome {
  /** The status that the client was given, or 499 if it left before that. */
  readonly status: number;
  /** How many body bytes were handed to the server. */
  readonly bytes: number;
  /** Whether the client left, or the body failed, before the response's end. */
  readonly aborted: boolean;
  /** Why the body failed, if it did. */
  readonly error?: unknown;
}

/** Reads a request's body. Each method rejects with an `HttpError` that says why a body is refused. */
export interface RequestBody {
  /** The bytes, inflated if they came compressed. */
  bytes(): Promise<Uint8Array<ArrayBuffer>>;
  /** The text, by its byte-order mark or declared charset, and otherwise as UTF-8. */
  text(): Promise<string>;
  /** The value of a JSON body, or what the schema makes of it. */
  json<T = unknown>(schema?: Schema<T>): Promise<T>;
  /** The fields and files of a URL-encoded or multipart form, or what the schema makes of them. */
  form<T = FormData>(schema?: Schema<T>): Promise<T>;
  /** The parts of a multipart form as they arrive. Nothing is buffered, so the body cannot be read again. */
  parts(): AsyncIterableIterator<BodyPart>;
}

/** One part of a multipart form. Read it before asking for the next part, since that skips any unread bytes. */
export interface BodyPart {
  /** The field's name. */
  readonly name: string;
  /** The client's name for the file, or `undefined` for a field that is no file. */
  readonly filename: string | undefined;
  /** The Content-Type that the client gave it. */
  readonly type: string | undefined;
  /** Its bytes, which are received only as fast as they are read. It fails if the part is cut short. */
  readonly body: ReadableStream<Uint8Array<ArrayBuffer>>;
  /** Reads `body` as text, in its charset. */
  text(): Promise<string>;
}

/** The query of a request, decoded as `URLSearchParams` decodes it. */
export interface Query {
  /** The first value of a name, or `null` if there is none. */
  get(name: string): string | null;
  /** Every value of a name, in order. */
  getAll(name: string): string[];
  /** Whether the name is there, with a value or without. */
  has(name: string): boolean;
}

/** Names a per-request value of type `T`. Keys differ by identity, not by name. */
export interface ContextKey<T> {
  /** What errors call the key. */
  readonly name: string;
  /** Whether `coalesce` may share a response between clients for whom this value differs. */
  readonly neutral?: boolean;
  /** Never set: it carries `T` for the compiler. */
  readonly type?: T;
}

/** Whatever `provide` makes. A union of providers, such as `typeof user | typeof team`, stands for all of them. */
export interface AnyProvider extends ContextKey<unknown> {
  /** The same key without the compiler's check. */
  readonly unchecked: ContextKey<unknown>;
  /** Never set: it tells the compiler what is provided. */
  readonly "~provides": unknown;
}

/**
 * What Psi knows about one request. It is the second argument of every handler. Each member is worked out when it is
 * first read.
 *
 * @template P The params.
 * @template I What the route's schemas give.
 * @template Has The providers in front of the handler.
 * @template R The route's `responses`.
 */
export interface Context<P = Params, I = unknown, in Has extends AnyProvider = never, out R = unknown> {
  /**
   * The path's params by name, decoded: for `/users/{id}`, `ctx.params.id`. It includes the params of mounts and of the
   * host. A wildcard is under `"*"`.
   */
  readonly params: P;
  /**
   * The pattern that has matched, with the prefixes of its mounts, such as `/users/{id}`. It is `undefined` before
   * routing. Use it in logs and metrics.
   */
  readonly pattern: string | undefined;
  /**
   * The percent-encoded path that routing looks at next. Inside a mount, it lacks the mount's prefix. Middleware may
   * set it, to route the request by another path.
   */
  path: string;
  /** The method that routing looks at next. Middleware may set it, and `request.method` then stays as it was. */
  method: string;
  /**
   * The request's URL, parsed. Behind a proxy, `realIp` can correct its scheme and host to those that the client used.
   */
  url: URL;
  /**
   * The path under which clients see the app, such as `/blog`, or "". Every URL that Psi builds starts with it.
   * `basePath` and `realIp` set it. Setting a prefix that could lead to another site throws.
   */
  prefix: string;
  /**
   * The query string's values: `ctx.query.get("page")`. It is faster than `ctx.url.searchParams`, since it does not
   * parse the whole URL.
   */
  readonly query: Query & Iterable<[name: string, value: string]>;
  /**
   * The IP address at the other end of the socket, or `undefined` if it is unknown. Behind a proxy it is the proxy's,
   * so prefer `ip`.
   */
  readonly peer: string | undefined;
  /**
   * The client's IP address, or `undefined` if it is unknown. Behind a proxy it is the proxy's address, unless you use
   * `realIp`.
   */
  ip: string | undefined;
  /**
   * Reads the request's body: `await ctx.body.json()`. Unlike the request's own methods, it has a size limit, and can
   * be read more than once.
   */
  readonly body: RequestBody;
  /**
   * The checked values from the route's schemas, as `ctx.input.body`, `.query`, `.params`, `.headers` and `.cookies`.
   */
  readonly input: I;
  /** Aborts when the client disconnects or a `timeout` passes. Pass it to `fetch` and to your database client. */
  readonly signal: AbortSignal;
  /**
   * The error behind an error response, as it was returned or thrown. Middleware can read it after `next`. Clear it if
   * you replace that response.
   */
  error: unknown;
  /** The second argument that the server gave to `fetch`: Deno's handler info, Bun's server, or a worker's bindings. */
  readonly runtime: unknown;
  /** Never set: it carries `R` for the compiler. */
  readonly "~responses"?: R;
  /**
   * Reads one header of the request, or gives `null`. On Deno it is faster than `request.headers.get`.
   *
   * @param request The request to read. The default is the request that the innermost layer so far was given. After
   * `next`, pass your own, since an inner layer may have replaced it.
   */
  header(name: string, request?: Request): string | null;
  /**
   * Reads a value that middleware has set for this request.
   *
   * @param key A `contextKey`, or a provider. A provider compiles only on a route that has it in front.
   * @throws If nothing has set the key. Ask `has` first if that can happen.
   *
   * @example
   * ```ts
   * import { HttpError, provide, Router } from "@psijs/psi";
   *
   * const user = provide("user", (request) => request.headers.get("x-user") ?? new HttpError(401));
   * new Router().with(user).get("/me", (_request, ctx) => new Response(ctx.get(user)));
   * ```
   */
  get<T, Key = never>(
    this: Provided<Exclude<Key, Has>, ", or its .unchecked in an option">,
    key: ContextKey<T> & { readonly "~provides"?: Key },
  ): T;
  /**
   * Keeps a value for the rest of this request. Later middleware and the handler read it with `get`.
   *
   * @param key What `contextKey` gave.
   */
  set<T>(key: ContextKey<T>, value: NoInfer<T>): void;
  /** Tells whether a value has been set for this key in this request. */
  has(key: ContextKey<unknown>): boolean;
  /**
   * Answers with one of the responses that the route declares in `responses`. The value passes through that status's
   * schema, so fields that the schema drops are not sent. A value that fails the schema gives a logged 500.
   *
   * @example
   * ```ts
   * import { Router } from "@psijs/psi";
   * import { z } from "zod";
   *
   * const responses = { 200: z.object({ name: z.string() }) };
   * new Router().get("/me", { responses }, (_request, ctx) => ctx.reply(200, { name: "Ada" }));
   * ```
   */
  reply<Own, Status extends ReplyStatus<Own>>(
    this: { readonly "~responses"?: Own },
    status: Status,
    ...rest: ReplyArguments<Own, Status>
  ): Result;
  /**
   * Runs a callback exactly once, when the response is over, has failed, or has lost its client. Use it to free
   * what the request holds. Call it before you return the response. For a body in memory it runs before the first byte
   * leaves, so give slow work to `waitUntil`.
   *
   * @param callback Gets the status, the bytes sent, and whether the response was cut short.
   */
  onFinish(callback: (outcome: Outcome) => unknown): void;
  /**
   * Lets work go on after the response. A stop waits for it, and a failure is logged with the request's fields.
   *
   * @param work A promise, or a function that is called once the response has gone to the server.
   * @throws An `HttpError` with the status 503, while 10,000 earlier calls in this process have not ended.
   *
   * @example
   * ```ts
   * import { Router } from "@psijs/psi";
   *
   * new Router().post("/orders", (_request, ctx) => {
   *   ctx.waitUntil(() => fetch("http://localhost:9000/receipts", { method: "POST" }));
   *   return new Response("Thank you");
   * });
   * ```
   */
  waitUntil(work: PromiseLike<unknown> | (() => unknown)): void;
  /**
   * Stops the server from closing this connection for being silent, as Bun does after ten seconds. Call it before a
   * long wait or a quiet stream.
   */
  keepOpen(): void;
  /**
   * Builds the URL of a named route, with the app's prefix: `ctx.urlFor("user", { id: 7 })`.
   *
   * @param name The `name` in the route's options.
   * @throws If no route has that name, or a param is missing or does not fit the pattern.
   */
  urlFor(name: string, params?: UrlValues, query?: UrlValues | URLSearchParams): string;
}

/** What a header or query parameter must be: this text, a match of this regex, or (`true`) present. */
export type ValueCondition = string | RegExp | true;

/** What must hold of a request, besides its path, for the routes of `Router.when`. */
export interface Conditions<Host extends string = string> {
  /** A pattern such as `{tenant}.example.com` or `*.example.com`. */
  readonly host?: Host;
  /** The port of `ctx.url`; 80 or 443 where the URL names none. */
  readonly port?: number;
  /** The scheme of `ctx.url`. */
  readonly scheme?: "http" | "https";
  /** Request headers by name. Each one that routing reads is added to `Vary`. */
  readonly headers?: Readonly<Record<string, ValueCondition>>;
  /** Query parameters by name. */
  readonly query?: Readonly<Record<string, ValueCondition>>;
  /** Any other synchronous check. */
  readonly test?: (request: Request, ctx: Context) => boolean;
}

/** A registered route, as `Router.routes` lists it. */
export interface Route {
  /** The method, or `*` for `all` and for a mounted handler. */
  readonly method: string;
  /** The full pattern, through every mount. */
  readonly pattern: string;
  /** The handler as it was registered. */
  readonly handler: Handler;
  /** All middleware in front of it, outermost first. */
  readonly middleware: readonly Middleware[];
  /** Its name, schemas and docs. */
  readonly options: RouteOptions;
  /** The argument of each `when` around it, outermost first. */
  readonly conditions: readonly Conditions[];
}

/** The route that a method and path lead to. */
export interface RouteMatch extends Route {
  /** The decoded params of all levels. */
  readonly params: Params;
}

/** Another framework's app, or anything else with a Fetch handler. */
export interface Fetcher {
  /** Takes the request and the runtime's own second argument. */
  fetch(request: Request, runtime: never): Response | Promise<Response>;
}

/** A schema of any library that implements Standard Schema, such as Zod, Valibot or ArkType. */
export interface Schema<Output = unknown> {
  /** The part of the standard that identifies a schema and carries its type. */
  readonly "~standard": {
    readonly version: 1;
    readonly vendor: string;
    readonly validate: (value: unknown) => unknown;
    readonly types?: { readonly output: Output } | undefined;
  };
}

/** A route's name, schemas and docs. The type parameters are what its schemas give, and its `responses`. */
export interface RouteOptions<P = unknown, Q = unknown, H = unknown, C = unknown, B = unknown, R = Responses> {
  /** The name that `Router.url` and `ctx.urlFor` know the route by, and its `operationId` in OpenAPI. */
  readonly name?: string;
  /** Checks the params of the pattern and of every mount. */
  readonly params?: Schema<P>;
  /** Checks the query. */
  readonly query?: Schema<Q>;
  /** Checks request headers, whose names may be in any letter case. */
  readonly headers?: Schema<H>;
  /** Checks cookies. */
  readonly cookies?: Schema<C>;
  /** Checks the body, which may be JSON or a form. */
  readonly body?: Schema<B>;
  /** Answers in place of the handler when the input is refused. The error's `form` is for showing a form again. */
  readonly onInvalid?: (error: InputError, request: Request, ctx: Context) => Result;
  /** One line for the documentation. */
  readonly summary?: string;
  /** More text for the documentation. */
  readonly description?: string;
  /** The sections of the documentation that the route is in. */
  readonly tags?: readonly string[];
  /** Marks the route as deprecated in the documentation. */
  readonly deprecated?: boolean;
  /** Leaves the route out of the OpenAPI document. */
  readonly hidden?: boolean;
  /** The OpenAPI security schemes, of which a client needs one. This only documents them: middleware enforces them. */
  readonly security?: readonly string[];
  /** The route's responses. `ctx.reply` checks against them; a Response made in another way is not checked. */
  readonly responses?: R;
}

/** A route's answers by status: a description, the schema of a JSON body, or both. */
export type Responses = {
  readonly [status in number | "default" | `${1 | 2 | 3 | 4 | 5}XX`]?: string | Schema | ResponseDoc;
};

/** One response of a route. */
export interface ResponseDoc {
  /** Says when the route gives this response. */
  readonly description?: string;
  /** The schema of its body. */
  readonly body?: Schema;
  /** Its media type: `application/json` unless it is named. */
  readonly type?: string;
  /** Its headers by name, each with a description or a schema. This only documents them. */
  readonly headers?: Readonly<Record<string, string | Schema>>;
}

/** What middleware adds to the OpenAPI operation of each route behind it. */
export interface MiddlewareDocs {
  /** The answers that it gives in place of the route's. */
  readonly responses?: Responses;
  /** The request headers that it reads. */
  readonly requestHeaders?: Readonly<Record<string, { readonly description?: string; readonly required?: boolean }>>;
  /** The headers that it adds to a success. */
  readonly responseHeaders?: ResponseDoc["headers"];
  /** The methods to which these docs apply. By default, all methods. */
  readonly methods?: readonly string[];
}

/** What a route's schemas gave. A part without a schema is `undefined`. */
export interface Input<P = unknown, Q = unknown, H = unknown, C = unknown, B = unknown> {
  /** From the `params` schema. */
  readonly params: P;
  /** From the `query` schema. */
  readonly query: Q;
  /** From the `headers` schema. */
  readonly headers: H;
  /** From the `cookies` schema. */
  readonly cookies: C;
  /** From the `body` schema. */
  readonly body: B;
}
