import { CONTROL_CHARACTER } from "../http/header_syntax.ts";
import { type DenoHost, isDenoBefore } from "../internal/host.ts";
import { isDenoServe } from "./connection_info.ts";
import { cancelAfterRead, isCutBody, onUnreadBody } from "./deno_bodies.ts";
import { fastHeader, withArrivedBodies } from "./deno_requests.ts";
import { unlessClean, withResponseShortcuts } from "./deno_responses.ts";
import { fetchRuntime, hasOnlyCodings, hasOwnBytes } from "./fetch.ts";
import { fileStreams } from "./native.ts";
import { makeCancelSafe } from "./node_bodies.ts";
import { FILE, HIDDEN, type Runtime, type Upgrade } from "./types.ts";

/** The parts of Deno's global that Psi uses. */
export interface DenoGlobal extends DenoHost {
  upgradeWebSocket(request: Request, options: { protocol?: string }): { socket: WebSocket; response: Response };
}

export function denoRuntime(deno: DenoGlobal): Runtime {
  const { requests, bodies, clients } = fetchRuntime;
  // An older Deno is slow to report a client that left before the signal was first read.
  const watch = isDenoBefore(9) ? (request: Request) => void request.signal : undefined;
  return {
    requests: { ...requests, adopt: makeCancelSafe, header: fastHeader(requests.header) },
    bodies: withArrivedBodies({
      read: (request) => hasOwnBytes(request) ? request.bytes() : bodies.read(request),
      onUnread: onUnreadBody,
      cancelAfterRead,
    }),
    clients: {
      watch,
      keepOpen: watch,
      hasLeft(request, server) {
        if (!isDenoServe(server)) return clients.hasLeft(request, server);
        // On its first read, the signal reports an earlier disconnect only a microtask later.
        return request.signal.aborted || Promise.resolve().then(() => request.signal.aborted);
      },
      isDisconnect: (error, request, server) =>
        isDenoServe(server) ? isCutBody(error) && request.bodyUsed : clients.isDisconnect(error, request, server),
      upgradeFor: (request) => upgradeWith(deno, request),
    },
    responses: withResponseShortcuts({
      ...fetchRuntime.responses,
      bodyOf: ({ body }) => body === null ? null : fileStreams.has(body) ? FILE : HIDDEN,
      wasDecoded: (response) => hasOnlyCodings(response, ["gzip", "br"]),
    }),
    delivery: { ...fetchRuntime.delivery, checkSendable: unlessClean(checkHeaderValues) },
  };
}

/** Deno panics on a control character. Other faults are costly to check for, and Deno answers them with a plain 500. */
function checkHeaderValues(response: Response): void {
  if (CONTROL_CHARACTER.test([...response.headers].join())) {
    throw new TypeError("A response header has a control character in its value");
  }
}

function upgradeWith(deno: DenoGlobal, request: Request): Upgrade {
  return (events, headers) => {
    if (events.protocol) offerOnly(request, events.protocol);
    const { socket, response } = deno.upgradeWebSocket(request, { protocol: events.protocol || undefined });
    socket.binaryType = "arraybuffer";
    socket.onopen = () =>
      events.opened({
        send: (data) => socket.readyState === socket.OPEN && socket.send(data as string),
        close: (code, reason) => socket.close(code, reason),
        buffered: () => socket.bufferedAmount,
      });
    socket.onmessage = ({ data }) => events.received(typeof data === "string" ? data : new Uint8Array(data));
    socket.onerror = (event) => events.broke((event as ErrorEvent).error ?? new Error((event as ErrorEvent).message));
    socket.onclose = ({ code, reason }) => events.closed(code, reason);
    try {
      for (const [name, value] of headers) response.headers.append(name, value);
    } catch {
      // On Deno 2.5, the headers of the 101 can no longer be changed.
    }
    return response;
  };
}

/** Deno splits the client's offer only at ", ", and refuses a protocol that it does not find in the result. */
function offerOnly(request: Request, protocol: string): void {
  if (request.headers.get("sec-websocket-protocol")?.split(", ").includes(protocol)) return;
  const headers = new Headers(request.headers);
  headers.set("sec-websocket-protocol", protocol);
  Object.defineProperty(request, "headers", { value: headers, configurable: true });
}
