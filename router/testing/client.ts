import { isHost } from "../internal/address.ts";
import { toJson } from "../internal/escape.ts";
import { checkCallbacks, checkOptions, optionError } from "../internal/options.ts";
import { discard } from "../internal/streams.ts";
import type { SocketEvents, Upgrade } from "../runtime/types.ts";
import { ServerWork } from "../server/requests/server_work.ts";
import { listOf, waitForWork } from "../server/stop/wait_for_work.ts";
import type { Fetcher, UrlValues } from "../types.ts";
import { type CookieJar, Jar } from "./cookie_jar.ts";
import { readEvents, type TestEvents } from "./events.ts";
import { connect, handshakeHeaders, type TestSocket } from "./socket.ts";

/** What all requests of a test client share. */
export interface TestClientOptions {
  /**
   * What relative URLs start from.
   * @default `http://localhost`
   */
  readonly baseUrl?: string;
  /**
   * The address that the app sees as `ctx.peer`.
   * @default `127.0.0.1`
   */
  readonly peer?: string;
  /** Headers for every request. */
  readonly headers?: ResponseInit["headers"];
  /**
   * The clock that cookies expire by.
   * @default `Date.now`
   */
  readonly now?: () => number;
}

/** A value of a form field. */
export type TestFormValue = string | number | bigint | boolean | Blob;

/** `fetch`'s options, and shorthands for a query or a body. Redirects are followed only with `redirect: "follow"`. */
export interface TestRequestInit extends RequestInit {
  /** Added to the URL's query. */
  readonly query?: UrlValues;
  /** Sent as a JSON body. */
  readonly json?: unknown;
  /** Sent as a form: multipart if it holds a file or is a FormData, and otherwise URL-encoded. */
  readonly form?: FormData | Readonly<Record<string, TestFormValue | readonly TestFormValue[] | undefined>>;
  /** The peer of this request alone. */
  readonly peer?: string;
}

/** A request's options, and the subprotocols that the client offers. */
export interface TestSocketInit extends TestRequestInit {
  /** Best first. */
  readonly protocols?: readonly string[];
}

/** Sends a request with one method. */
export type TestCall = (url: string | URL, init?: TestRequestInit) => Promise<Response>;

/** Calls an app in process. Its functions are bound. */
export interface TestClient {
  /** Sends any request. It can stand in for the global `fetch` of an API client. */
  readonly fetch: (input: string | URL | Request, init?: TestRequestInit) => Promise<Response>;
  /** Sends a GET. */
  readonly get: TestCall;
  /** Sends a HEAD. */
  readonly head: TestCall;
  /** Sends a POST. */
  readonly post: TestCall;
  /** Sends a PUT. */
  readonly put: TestCall;
  /** Sends a PATCH. */
  readonly patch: TestCall;
  /** Sends a DELETE. */
  readonly delete: TestCall;
  /** Sends an OPTIONS. */
  readonly options: TestCall;
  /** Opens an event stream. If the answer is not a stream, it rejects with an error whose `cause` is the response. */
  readonly events: (url: string | URL, init?: TestRequestInit) => Promise<TestEvents>;
  /** Opens a WebSocket. If the app refuses, it rejects with an error whose `cause` is the response. */
  readonly websocket: (url: string | URL, init?: TestSocketInit) => Promise<TestSocket>;
  /** Waits for `waitUntil`, `onFinish` and sockets' hooks. After ten seconds it rejects, and names what is left. */
  readonly settled: () => Promise<void>;
  /** The cookies that responses have set, which later requests send. */
  readonly cookies: CookieJar;
}

const MAX_REDIRECTS = 20;
const SETTLE_TIMEOUT = 10_000;

/**
 * Makes a client that calls an app without a socket.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { testClient } from "@psijs/psi/testing";
 *
 * const client = testClient(new Router().post("/echo", async (_request, ctx) => Response.json(await ctx.body.json())));
 * const response = await client.post("/echo", { json: { a: 1 } });
 * console.log(await response.json()); // { a: 1 }
 * ```
 */
export function testClient(app: Fetcher, options: TestClientOptions = {}): TestClient {
  checkOptions("testClient", options, ["baseUrl", "peer", "headers", "now"]);
  const { baseUrl = "http://localhost", now = Date.now } = options;
  checkCallbacks("testClient", { now });
  if (typeof app?.fetch !== "function") throw optionError("testClient", "the app has no fetch");
  if (!URL.canParse(baseUrl)) throw optionError("testClient", `baseUrl must be an absolute URL, not "${baseUrl}"`);
  const jar = new Jar(withHost(new URL(baseUrl), new Headers(options.headers)), now);
  const work = new ServerWork();

  async function send(url: URL, init: RequestInit, peer: string, upgradeForTest?: Upgrade): Promise<Response> {
    const headers = new Headers(init.headers);
    const pairs = [headers.get("cookie") ?? [], jar.pairsFor(url)].flat();
    if (pairs.length > 0) headers.set("cookie", pairs.join("; "));
    const body = init.body instanceof FormData ? await encodeForm(init.body, headers) : init.body;
    const request = new Request(url, { ...init, headers, body, duplex: "half" } as RequestInit);
    // Bun forgets the media type of a form whose body is read before its headers are.
    void request.headers;
    const response = await app.fetch(
      request,
      { remoteAddr: { transport: "tcp", hostname: peer, port: 49152 }, isTestClient: true, upgradeForTest } as never,
    );
    jar.receive(url, response.headers);
    return response;
  }

  async function fetch(
    input: string | URL | Request,
    given: TestRequestInit = {},
    upgrade?: Upgrade,
  ): Promise<Response> {
    const { query = {}, peer = options.peer ?? "127.0.0.1", json, form, ...own } = given;
    const source = input instanceof Request ? input : undefined;
    const headers = new Headers(options.headers);
    new Headers(own.headers ?? source?.headers).forEach((value, name) => headers.set(name, value));
    let url = withHost(new URL(source?.url ?? input as string | URL, baseUrl), headers);
    for (const [name, value] of entriesOf(query)) url.searchParams.append(name, String(value));
    const body = bodyOf(json, form, own.body, headers) ?? source?.body;
    let init: RequestInit = { method: source?.method, signal: source?.signal, ...own, headers, body };

    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      const response = await send(url, init, peer, upgrade);
      const location = [301, 302, 303, 307, 308].includes(response.status) ? response.headers.get("location") : null;
      if (own.redirect !== "follow" || location === null) return response;
      discard(response.body);
      const next = new URL(location, url);
      init = redirected(init, response.status, next.origin === url.origin);
      url = next;
    }
    throw new TypeError(`Cannot follow more than ${MAX_REDIRECTS} redirects: the last led to ${url}`);
  }

  async function events(url: string | URL, init?: TestRequestInit): Promise<TestEvents> {
    const response = await fetch(url, withDefaults(init, { accept: "text/event-stream" }));
    const isStream = response.status === 200 &&
      /^text\/event-stream\b/i.test(response.headers.get("content-type") ?? "");
    if (!isStream || !response.body) throw refusal("an event stream", url, response);
    return await readEvents(response);
  }

  async function websocket(url: string | URL, { protocols = [], ...init }: TestSocketInit = {}): Promise<TestSocket> {
    let server: SocketEvents | undefined;
    const response = await fetch(url, withDefaults(init, handshakeHeaders(protocols)), (events, headers) => {
      server = events;
      return new Response(null, { status: 204, headers });
    });
    if (!server) throw refusal("a WebSocket", url, response);
    return connect(server);
  }

  async function settled(): Promise<void> {
    const open = await waitForWork(work, { timeout: SETTLE_TIMEOUT, matters: ({ kind }) => kind !== "handler" });
    if (open.length > 0) throw new Error(`After ${SETTLE_TIMEOUT} ms, this has not ended: ${listOf(open)}`);
  }

  const verb = (method: string): TestCall => (url, init) => fetch(url, { ...init, method });
  return {
    fetch: (input, init) => fetch(input, init),
    get: verb("GET"),
    head: verb("HEAD"),
    post: verb("POST"),
    put: verb("PUT"),
    patch: verb("PATCH"),
    delete: verb("DELETE"),
    options: verb("OPTIONS"),
    events,
    websocket,
    settled,
    cookies: jar,
  };
}

function withDefaults(init: TestRequestInit | undefined, defaults: Record<string, string>): TestRequestInit {
  const headers = new Headers(init?.headers);
  for (const name in defaults) if (!headers.has(name)) headers.set(name, defaults[name]);
  return { ...init, headers };
}

function refusal(what: string, url: string | URL, response: Response): Error {
  return new Error(`Cannot open ${what}: ${url} answered ${response.status}`, { cause: response });
}

/** A server takes the host of a request's URL from its `Host` header. */
function withHost(url: URL, headers: Headers): URL {
  const host = headers.get("host");
  return host && isHost(host) ? new URL(`${url.protocol}//${host}${url.pathname}${url.search}`) : url;
}

function bodyOf(json: unknown, form: TestRequestInit["form"], body: RequestInit["body"], headers: Headers) {
  if ([json, form, body].filter((one) => one !== undefined).length > 1) {
    throw new TypeError("Cannot send a request with more than one of json, form and body");
  }
  if (json !== undefined) {
    if (!headers.has("content-type")) headers.set("content-type", "application/json");
    return toJson(json);
  }
  if (form === undefined || form instanceof FormData) return form ?? body;
  const fields = entriesOf(form);
  const encoded = fields.some(([, value]) => value instanceof Blob) ? new FormData() : new URLSearchParams();
  for (const [name, value] of fields) encoded.append(name, value instanceof Blob ? value as never : String(value));
  return encoded;
}

/** Encodes a form up front. Node 24 ends the process if a FormData's stream is cancelled, as it is after a refusal. */
async function encodeForm(form: FormData, headers: Headers): Promise<ArrayBuffer> {
  const encoded = new Request("http://localhost", { method: "POST", body: form });
  if (!headers.has("content-type")) headers.set("content-type", encoded.headers.get("content-type")!);
  return await encoded.arrayBuffer();
}

function entriesOf(values: object): [string, unknown][] {
  return Object.entries(values).flatMap(([name, value]) =>
    [value ?? []].flat().map((one): [string, unknown] => [name, one])
  );
}

/** The request that a browser would send next (Fetch Standard, "HTTP-redirect fetch"). */
function redirected(init: RequestInit, status: number, sameOrigin: boolean): RequestInit {
  const headers = new Headers(init.headers);
  if (!sameOrigin) { for (const name of ["authorization", "cookie", "host"]) headers.delete(name); }
  const method = init.method?.toUpperCase();
  if (status === 303 ? method === "HEAD" : status > 303 || method !== "POST") return { ...init, headers };
  for (const name of ["content-type", "content-length", "content-encoding"]) headers.delete(name);
  return { ...init, method: "GET", headers, body: null };
}
