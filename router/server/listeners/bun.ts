import { type BunHost, isOlderBun } from "../../internal/host.ts";
import { warn } from "../../internal/stdio/report.ts";
import { sleep } from "../../internal/timers.ts";
import { bunSocketCallbacks } from "../../runtime/bun.ts";
import { MESSAGE_MARGIN } from "../../runtime/types.ts";
import { largestLimits, onLargerLimits } from "../../websocket/largest_limits.ts";
import type { Listener, Service } from "./types.ts";

interface BunServer {
  readonly port?: number;
  readonly pendingRequests: number;
  timeout(request: Request, seconds: number): void;
  reload(options: object): void;
  stop(closeConnections?: boolean): Promise<void>;
}

/** The parts of Bun's global that serving uses. */
export interface BunServing extends BunHost {
  serve(options: object): BunServer;
}

const MAX_IDLE_SECONDS = 255;
const DEFAULT_PAYLOAD_LIMIT = 16 * 1024 * 1024;
const MAX_SOCKET_BYTES = 2 ** 31 - 1;

export function listenOnBun(bun: BunServing, service: Service, given: object = bunSocketCallbacks): Listener {
  const { port, hostname, path, tls, sharesPort, headerTimeout, idleTimeout } = service.settings;
  const idleSeconds = inSeconds(idleTimeout);
  if (idleTimeout > MAX_IDLE_SECONDS * 1000 && idleTimeout !== headerTimeout) {
    warn(`Bun closes an idle connection after ${MAX_IDLE_SECONDS} s, though idleTimeout is longer.`);
  }
  const timeout = (seconds: number) => (request: Request, info: unknown) =>
    (info as BunServer).timeout(request, seconds);
  const fetch = service.handler({ cut: timeout(1), idleTimeout: { lift: timeout(0), restore: timeout(idleSeconds) } });
  // An app with callbacks of its own has sockets that Psi knows nothing about.
  const isOwn = (given as typeof bunSocketCallbacks).open === bunSocketCallbacks.open;
  const websocket = () => isOwn ? { ...socketLimits(), ...given } : given;
  const server = bun.serve({
    ...path === undefined ? { port, hostname, reusePort: sharesPort } : { unix: path },
    tls,
    // Bun has one timer for a connection. Each response sets it to `idleTimeout`.
    idleTimeout: inSeconds(headerTimeout),
    websocket: websocket(),
    // Bun's own page for an error shows the source.
    development: false,
    // `bodyLimit` and `uploads` decide, and answer through the app's own error pages.
    maxRequestBodySize: Number.MAX_SAFE_INTEGER,
    fetch,
  });
  const unfollow = onLargerLimits(() => server.reload({ fetch, websocket: websocket() }));
  return {
    port: server.port ?? 0,
    async drain() {
      unfollow();
      const stopped = server.stop();
      // Bun 1.3 stops too, but its promise never resolves if it has closed a WebSocket.
      if (!isOlderBun) return await stopped;
      while (server.pendingRequests > 0) await sleep(10);
    },
    isSending: () => server.pendingRequests > 0,
    async cut() {
      unfollow();
      const stopped = server.stop(true);
      if (!isOlderBun) await stopped;
    },
  };
}

function inSeconds(ms: number): number {
  return Math.min(Math.ceil(ms / 1000), MAX_IDLE_SECONDS);
}

/** Bun has one set of limits for all sockets. Past `backpressureLimit`, it drops messages. */
function socketLimits(): object {
  const { maxMessageBytes, maxBufferedBytes } = largestLimits;
  // Bun 1.3 sends no close code for a message past its limit, so there the limit stays at least at the default.
  const least = isOlderBun ? DEFAULT_PAYLOAD_LIMIT : 0;
  return {
    maxPayloadLength: Math.min(Math.max(maxMessageBytes + MESSAGE_MARGIN, least), MAX_SOCKET_BYTES),
    backpressureLimit: Math.min(maxBufferedBytes + MESSAGE_MARGIN, MAX_SOCKET_BYTES),
  };
}
