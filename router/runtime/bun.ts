import { type BunHost, isOlderBun } from "../internal/host.ts";
import { bodyFinder } from "./bun_responses.ts";
import { sendStream, withinRange } from "./bun_streams.ts";
import { crosswsUpgrade } from "./crossws.ts";
import { fetchRuntime, hasOnlyCodings, hasOwnBytes, refuseUpgrade } from "./fetch.ts";
import { NativeResponse } from "./native.ts";
import { makeCancelSafe } from "./node_bodies.ts";
import { type Runtime, type SocketEvents, STREAM, type Upgrade } from "./types.ts";

/** The parts of Bun's global that Psi uses. */
export interface BunGlobal extends BunHost {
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
  terminate(): void;
  cork(sending: () => void): void;
  getBufferedAmount(): number;
}

export function bunRuntime(bun: BunGlobal): Runtime {
  return {
    requests: { ...fetchRuntime.requests, adopt: makeCancelSafe },
    bodies: {
      read(request) {
        if (!hasOwnBytes(request)) return fetchRuntime.bodies.read(request);
        const reading = request.bytes();
        const bytes = bun.peek(reading);
        return bytes instanceof Uint8Array ? bytes : reading;
      },
    },
    clients: {
      ...fetchRuntime.clients,
      // Bun cuts a connection after ten silent seconds.
      keepOpen: (request, server) => (server as BunServer | undefined)?.timeout?.(request, 0),
      upgradeFor(request, server) {
        if ((server as BunServer | undefined)?.upgrade) return upgradeWith(server as BunServer, request);
        return crosswsUpgrade(request) ?? refuseUpgrade("give app.fetch straight to Bun.serve", server);
      },
    },
    responses: {
      ...fetchRuntime.responses,
      // Bun copies another response's status and headers without leaving native code.
      prepareInit(headers) {
        return new NativeResponse(null, { headers });
      },
      bodyOf: bodyFinder(bun),
      copyBody(response) {
        const blob = !response.bodyUsed && bun.peek(response.clone().blob());
        if (!(blob instanceof Blob)) return STREAM;
        // On an older Bun, the clone has cost the response its default Content-Type.
        if (isOlderBun && blob.type && !response.headers.has("content-type")) {
          response.headers.set("content-type", blob.type);
        }
        return blob;
      },
      wasDecoded: (response) => hasOnlyCodings(response, ["gzip", "x-gzip", "br", "deflate", "zstd"]),
    },
    delivery: {
      ...fetchRuntime.delivery,
      // An older Bun ends a failed body as if it were whole. No self-test can detect that, so check the version.
      hidesFailures: isOlderBun,
      prepareStream(response, request, info) {
        const server = info as BunServer | undefined;
        if (isOlderBun && response.status === 206) response = withinRange(response);
        // A request that did not come from Bun's server is from code in this process, which takes the stream as it is.
        if (!server?.requestIP?.(request) && server?.url?.protocol !== "unix:") return response;
        return sendStream(response, isOlderBun ? () => server.timeout?.(request, 1) : undefined);
      },
    },
  };
}

function upgradeWith(server: BunServer, request: Request): Upgrade {
  return (events, headers) => {
    // Bun picks the first subprotocol that the request names. Bun 1.3 would send one in `headers` twice.
    if (request.headers.has("sec-websocket-protocol")) request.headers.set("sec-websocket-protocol", events.protocol);
    if (!server.upgrade!(request, { headers, data: events }) && !request.signal.aborted) {
      throw new Error("Bun did not upgrade the request: it is not Bun's own");
    }
    // Bun ignores this response: it has already answered, or the client has left.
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
      cork: (sending) => socket.cork(sending),
      terminate: () => socket.terminate(),
    });
  },
  message: (socket: BunSocket, data: string | Uint8Array): void => socket.data.received(data),
  close(socket: BunSocket, code: number, reason: string): void {
    if (code === 1006 && reason === "Received too big message") socket.data.overflowed();
    socket.data.closed(code, reason);
  },
};
