import { bunSocketCallbacks } from "../runtime/bun.ts";
import { sleep } from "../timers.ts";
import type { Listener, Service } from "./listener.ts";

interface BunServer {
  readonly port?: number;
  readonly pendingRequests: number;
  timeout(request: Request, seconds: number): void;
  stop(closeConnections?: boolean): Promise<void>;
}

/** The parts of Bun's global that serving uses. */
export interface BunServing {
  readonly version: string;
  readonly semver: { satisfies(version: string, range: string): boolean };
  serve(options: object): BunServer;
}

const MAX_IDLE_SECONDS = 255;

export function listenOnBun(bun: BunServing, service: Service, websocket: object = bunSocketCallbacks): Listener {
  const { port, hostname, path, tls, sharesPort, headerTimeout } = service.settings;
  const idleTimeout = Math.min(Math.ceil(headerTimeout / 1000), MAX_IDLE_SECONDS);
  const server = bun.serve({
    ...path === undefined ? { port, hostname, reusePort: sharesPort } : { unix: path },
    tls,
    idleTimeout,
    websocket,
    // Bun's own page for an error shows the source.
    development: false,
    // `bodyLimit` and `uploads` decide, and answer through the app's own error pages.
    maxRequestBodySize: Number.MAX_SAFE_INTEGER,
    fetch: service.handler({
      lift: (request, info) => (info as BunServer).timeout(request, 0),
      restore: (request, info) => (info as BunServer).timeout(request, idleTimeout),
    }),
  });
  // Bun 1.3 stops too, but never says so if it has closed a WebSocket.
  const tellsOfStop = bun.semver.satisfies(bun.version, ">=1.5.0");
  return {
    port: server.port ?? 0,
    async drain() {
      const stopped = server.stop();
      if (tellsOfStop) return await stopped;
      while (server.pendingRequests > 0) await sleep(10);
    },
    cut: () => tellsOfStop ? server.stop(true) : Promise.resolve(void server.stop(true)),
  };
}
