/** Node, where an adapter does the serving: srvx, crossws or @hono/node-server. */
import { nodeMessages, sentTarget } from "./connection_info.ts";
import { adoptSocket, declineUpgrade } from "./crossws.ts";
import { fetchRuntime, hasOnlyCodings } from "./fetch.ts";
import { NativeResponse } from "./native.ts";
import { makeCancelSafe, onUnreadBody } from "./node_bodies.ts";
import { asSource, passesSelfTest, slotOf } from "./shortcuts.ts";
import { HIDDEN, type Runtime, STREAM } from "./types.ts";

/** The parts of Node's ServerResponse that are used here. */
interface Outgoing {
  readonly headersSent: boolean;
  readonly writableEnded: boolean;
  flushHeaders(): void;
}

/** The Fetch standard's own record of a response, which Node 20 keeps under a symbol. */
type Slots = { [slot: symbol]: { body?: { source?: unknown } } | undefined };

export function nodeRuntime(undiciVersion: number): Runtime {
  const decoded = ["gzip", "x-gzip", "br", "deflate", ...undiciVersion >= 7 ? ["zstd"] : []];
  const nextTurn = (globalThis as unknown as { setImmediate(callback: () => void): void }).setImmediate;
  const STATE = slotOf(new NativeResponse(), "state");
  const stateOf = (response: Response) => (response as unknown as Slots)[STATE];
  const showsSource = passesSelfTest(() => stateOf(new NativeResponse("sample"))?.body?.source === "sample");
  const sample = new Request("http://localhost");
  const REQUEST_STATE = slotOf(sample, "state");
  const requestSlots = Object.getOwnPropertySymbols(sample);
  const showsRequestState = passesSelfTest(() => REQUEST_STATE in sample);

  return {
    requests: {
      ...fetchRuntime.requests,
      // srvx puts a placeholder in place of a host that it rejects, even a valid one such as `example.com.`.
      urlOf: (request) => request.url.replace(/(?<=^https?:\/\/)_invalid_/, () => request.headers.get("host") ?? ""),
      adopt(request, server, client) {
        makeCancelSafe(request, server);
        if (showsRequestState && !(REQUEST_STATE in request)) forwardSlots(request, requestSlots);
        // Node 20.16 lets raw UTF-8 through as Latin-1, where later versions refuse it.
        const isRaw = /[\x80-\xff]/.test(sentTarget(request) ?? "");
        return adoptSocket(request, client) ?? (isRaw ? "The URL has bytes that are not percent-encoded" : undefined);
      },
    },
    bodies: { ...fetchRuntime.bodies, onUnread: onUnreadBody },
    clients: fetchRuntime.clients,
    responses: {
      ...fetchRuntime.responses,
      bodyOf(response) {
        const { body } = response;
        if (body === null) return null;
        const state = showsSource ? stateOf(response) : undefined;
        if (state) return asSource(state.body?.source) ?? STREAM;
        return isByteStream(body) ? HIDDEN : STREAM;
      },
      wasDecoded: (response) => hasOnlyCodings(response, decoded),
    },
    delivery: {
      ...fetchRuntime.delivery,
      hidesFailures: true,
      prepareStream(response, request, server) {
        const outgoing = nodeMessages(request, server)?.res as Outgoing | undefined;
        // srvx holds the headers back until the first chunk, which an event stream may not have for a long time.
        if (outgoing) nextTurn(() => outgoing.headersSent && !outgoing.writableEnded && outgoing.flushHeaders());
        return response;
      },
      deliver: declineUpgrade,
    },
  };
}

/**
 * `new Request(request)` and `fetch(request)` read private slots, which srvx's look-alike lacks. This makes its class
 * take them from the real request that it builds on demand.
 */
function forwardSlots(request: Request, slots: readonly symbol[]): void {
  if (!("_request" in request)) return;
  let prototype = request;
  while (!Object.hasOwn(prototype, "_request")) prototype = Object.getPrototypeOf(prototype);
  for (const slot of slots) {
    Object.defineProperty(prototype, slot, {
      get(this: Request & { _request: Request }) {
        return Reflect.get(this.bodyUsed ? usedCopyOf(this) : this._request, slot);
      },
    });
  }
}

/** srvx leaves out a body that has been read, so a copy would pass for an empty request, and not throw. */
function usedCopyOf({ url, method, headers, signal }: Request): Request {
  const copy = new Request(url, { method, headers, signal, body: new Uint8Array() });
  void copy.arrayBuffer();
  return copy;
}

/** Node makes a byte stream of every body in memory, so any other stream is known to be a stream without reading it. */
function isByteStream(body: ReadableStream): boolean {
  try {
    body.getReader({ mode: "byob" }).releaseLock();
    return true;
  } catch {
    return false;
  }
}
