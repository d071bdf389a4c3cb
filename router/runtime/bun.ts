import { sendStream, withinRange } from "./bun_streams.ts";
import { crosswsUpgrade } from "./crossws.ts";
import { fetchRuntime, hasOnlyCodings, hasOwnBytes, refuseUpgrade } from "./fetch.ts";
import { isNative, NativeResponse } from "./native.ts";
import { proves } from "./shortcuts.ts";
import { HIDDEN, type Runtime, type SocketEvents, type Upgrade } from "./types.ts";

/** The parts of Bun's global that Psi uses. */
export interface BunGlobal {
  readonly version: string;
  readonly semver: { satisfies(version: string, range: string): boolean };
  serve(options: object): { port: number; stop(closeConnections: boolean): Promise<void> };
  file(path: string): Blob;
  inspect(value: unknown): string;
  peek<T>(promise: Promise<T>): T | Promise<T>;
}

interface BunServer {
  readonly url?: URL;
  requestIP?(request: Request): object | null;
  timeout?(request: Request, seconds: number): void;
  upgrade?(request: Request, options: { headers?: Headers; data: unknown }): boolean;
}

interface BunSocket {
  readonly data: SocketEvents;
  send(data: string | Uint8Array): void;
  close(code: number, reason: string): void;
  getBufferedAmount(): number;
}

/** No response is expected to have more of its own, so a larger size is a body without counting them. */
const MAX_PROPERTIES = 64;

export function bunRuntime(bun: BunGlobal): Runtime {
  /** Bun shows the kind of a body nowhere but in its printed form. Reading `response.body` first would change it. */
  function blobOf(response: Response): Blob | undefined {
    if (!/\n {2}Blob \(/.test(bun.inspect(response))) return undefined;
    const blob = bun.peek(response.clone().blob());
    return blob instanceof Blob ? blob : undefined;
  }
  const showsBlob = proves(() =>
    blobOf(new NativeResponse("sample"))?.size === 6 && blobOf(new NativeResponse(new ReadableStream())) === undefined
  );
  // Older versions paste Host into the URL, and end a failed body as if it were whole. Only a client could tell, so
  // this goes by version. The ways round are right on any, but slow.
  const isOlder = bun.semver.satisfies(bun.version, "<1.5.0");

  /** The memory that a response takes tells most of those with a body from the rest, a hundred times faster. */
  let sizeOf: (response: Response) => number;
  let bareSize: number;
  function surelyHasBody(response: Response): boolean {
    const extra = sizeOf(response) - response.statusText.length - bareSize;
    // Each property that has been put on it counts as a byte too.
    return extra > MAX_PROPERTIES || extra > Reflect.ownKeys(response).length;
  }
  const isBodiless = (response: Response) =>
    !surelyHasBody(response) && bun.inspect(response).endsWith("bodyUsed: false\n}") && response.body === null;
  const showsSize = proves(() => {
    const { process } = globalThis as unknown as { process: { getBuiltinModule(id: string): Record<string, never> } };
    sizeOf = process.getBuiltinModule("bun:jsc").estimateShallowMemoryUsageOf;
    bareSize = sizeOf(new NativeResponse());
    const bodiless = Object.assign(new NativeResponse(null, { headers: { a: "b" } }), { c: 1 });
    return surelyHasBody(new NativeResponse("1")) && isBodiless(bodiless);
  });

  return {
    ...fetchRuntime,
    vetsUrl: !isOlder,
    skipsAddressCheck: isOlder,
    inventsContentType: !isOlder,
    // Bun cuts a connection after ten silent seconds.
    keepOpen: (request, server) => (server as BunServer | undefined)?.timeout?.(request, 0),
    readBody(request) {
      if (!hasOwnBytes(request)) return fetchRuntime.readBody(request);
      const reading = request.bytes();
      const bytes = bun.peek(reading);
      return bytes instanceof Uint8Array ? bytes : reading;
    },

    bodyOf(response) {
      if (!showsBlob || !isNative(response)) return HIDDEN;
      return blobOf(response) ?? (response.body === null ? null : undefined);
    },
    isBodiless: (response) => showsSize && isNative(response) ? isBodiless(response) : twinIsBodiless(response),
    wasDecoded: (response) => hasOnlyCodings(response, ["gzip", "x-gzip", "br", "deflate", "zstd"]),
    hidesFailureOf: (response) =>
      isOlder && !(showsSize && isNative(response) && surelyHasBody(response)) &&
      !/\n {2}(?:Blob|FileRef) \(/.test(bun.inspect(response)),
    prepareStream(response, request, info) {
      const server = info as BunServer | undefined;
      if (isOlder && response.status === 206) response = withinRange(response);
      // Any other request is from code in this process, which takes the stream as it is.
      if (!server?.requestIP?.(request) && server?.url?.protocol !== "unix:") return response;
      return sendStream(response, isOlder ? () => server.timeout?.(request, 1) : undefined);
    },
    upgradeFor(request, server) {
      if ((server as BunServer | undefined)?.upgrade) return upgradeWith(server as BunServer, request);
      return crosswsUpgrade(request) ?? refuseUpgrade("give app.fetch straight to Bun.serve");
    },

    fileBody(path, range, ignoresRange) {
      // Bun hands its own kind of file to the kernel, but also applies Range to it, whatever If-Range says.
      if (ignoresRange) return undefined;
      return range ? bun.file(path).slice(range.start, range.end) : bun.file(path);
    },
    listen(hostname, fetch, websocket) {
      const server = bun.serve({ hostname, port: 0, fetch, websocket });
      // Bun 1.3 stops at once too, but never says so if it has closed a WebSocket.
      const close = () => isOlder ? Promise.resolve(void server.stop(true)) : server.stop(true);
      return { port: server.port, close };
    },
  };
}

/** Reading the response's own `body` would lose its default type. */
function twinIsBodiless(response: Response): boolean {
  if (response.bodyUsed) return false;
  const { body } = response.clone();
  body?.cancel().catch(() => {});
  return body === null;
}

function upgradeWith(server: BunServer, request: Request): Upgrade {
  return (events, headers) => {
    // Bun agrees to the first subprotocol that the request names. One among `headers` would be sent twice by 1.3.
    if (request.headers.has("sec-websocket-protocol")) request.headers.set("sec-websocket-protocol", events.protocol);
    if (!server.upgrade!(request, { headers, data: events }) && !request.signal.aborted) {
      throw new Error("Bun did not upgrade the request: it is not Bun's own");
    }
    // Bun has answered already, or the client has left, so it ignores this.
    return new Response(null, { status: 101 });
  };
}

/** Bun takes one set of callbacks for the whole server, so each socket carries its own listener. */
export const bunSocketCallbacks = {
  open(socket: BunSocket): void {
    socket.data.opened({
      send: (data) => socket.send(data),
      close: (code, reason) => socket.close(code, reason),
      buffered: () => socket.getBufferedAmount(),
    });
  },
  message: (socket: BunSocket, data: string | Uint8Array): void => socket.data.received(data),
  close: (socket: BunSocket, code: number, reason: string): void => socket.data.closed(code, reason),
};
