import type { IncomingMessage, Server, ServerResponse } from "node:http";
import type { AddressInfo, Socket } from "node:net";
import { sleep } from "../timers.ts";
import type { Listener, Service } from "./listener.ts";
import type { Settings } from "./settings.ts";

const IDLE_CHECK_INTERVAL = 20;

export async function listenOnNode(service: Service): Promise<Listener> {
  // JSR installs only what is imported, and crossws has srvx as an optional peer.
  const [{ serve }, { plugin }, net] = await Promise.all([
    import("srvx/node"),
    import("crossws/server/node"),
    import("node:net"),
  ]);
  const { port, hostname, path, tls, headerTimeout } = service.settings;
  const handle = service.handler();
  const adapter = serve({
    ...{ port, hostname, tls, manual: true, silent: true, gracefulShutdown: false },
    fetch: (request) => handle(request, undefined),
    plugins: [plugin({})],
    node: {
      ...path !== undefined && { path },
      // Workers share the primary's socket, and WebSockets need HTTP/1.1.
      ...{ exclusive: false, http2: false },
      // Bodies have their own deadline, which an honest upload cannot miss.
      requestTimeout: 0,
      headersTimeout: Math.ceil(headerTimeout),
      handshakeTimeout: headerTimeout,
      keepAliveTimeout: Math.ceil(headerTimeout),
      connectionsCheckingInterval: Math.ceil(Math.min(1000, headerTimeout / 4)),
    },
  });
  const server = adapter.node!.server as Server;
  // Node's own `closeAllConnections` passes over upgraded sockets.
  const sockets = track(server, "connection");
  const decrypted = tls ? track(server, "secureConnection") : sockets;
  server.on("request", (request, response) => limitUnreadBody(request, response, service.settings));
  await adapter.serve();

  let closed: Promise<void> | undefined;
  // The `close` of `node:http` would close idle connections as well.
  const stopAccepting = () =>
    closed ??= new Promise((resolve) => net.Server.prototype.close.call(server, () => resolve()));
  return {
    port: (server.address() as AddressInfo).port ?? 0,
    beginHandover: stopAccepting,
    async drain() {
      const closeIdle = () => {
        server.closeIdleConnections();
        // Browsers open connections that they never use, and Node does not count those as idle.
        for (const socket of [...sockets, ...decrypted]) if (socket.bytesRead === 0) socket.destroy();
      };
      const timer = setInterval(closeIdle, IDLE_CHECK_INTERVAL);
      await stopAccepting();
      // A worker's `close` waits for the primary, and not for its connections.
      while (sockets.size > 0) await sleep(IDLE_CHECK_INTERVAL);
      clearInterval(timer);
      server.close(() => {});
    },
    async cut() {
      const closing = stopAccepting();
      for (const socket of sockets) socket.destroy();
      await closing;
      server.close(() => {});
    },
  };
}

function track(server: Server, event: string): ReadonlySet<Socket> {
  const open = new Set<Socket>();
  server.on(event, (socket: Socket) => open.add(socket.once("close", () => open.delete(socket))));
  return open;
}

/** Node passes over the rest of a body after the response, for as long as its client cares to drip it. */
function limitUnreadBody(request: IncomingMessage, response: ServerResponse, settings: Settings): void {
  if (request.method === "GET" && !request.headers["content-length"] && !request.headers["transfer-encoding"]) return;
  const { socket } = request;
  response.once("finish", () => {
    const check = (before: number) =>
      request.complete || socket.destroyed || setTimeout(() => {
        const isSlow = socket.bytesRead - before < settings.minBodyRate * settings.bodyTimeout / 1000;
        if (!request.complete && isSlow && !socket.isPaused()) socket.destroy();
        else check(socket.bytesRead);
      }, settings.bodyTimeout).unref();
    check(socket.bytesRead);
  });
}
