import type { Server, ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { cutUpgradeSocket } from "../../runtime/crossws.ts";
import { nodeMessages } from "../../runtime/connection_info.ts";
import { sleep } from "../../internal/timers.ts";
import type { Listener, Service } from "./types.ts";
import { NodeConnections } from "./node_connections.ts";

const IDLE_CHECK_INTERVAL = 20;

export async function listenOnNode(service: Service): Promise<Listener> {
  // JSR installs only what is imported, and crossws has srvx as an optional peer.
  const [{ serve }, { plugin }, net] = await Promise.all([
    import("srvx/node"),
    import("crossws/server/node"),
    import("node:net"),
  ]);
  const { port, hostname, path, tls, headerTimeout, idleTimeout } = service.settings;
  const handle = service.handler({ cut });
  const adapter = serve({
    ...{ port, hostname, tls, manual: true, silent: true, gracefulShutdown: false },
    fetch(request) {
      const response = responseTo(request);
      if (!response || response.socket) return handle(request, undefined);
      // A pipelined request waits for its turn, or every answer would pile up for a client that does not read.
      return new Promise((resolve) => response.once("socket", resolve)).then(() => handle(request, undefined));
    },
    plugins: [plugin({})],
    node: {
      ...path !== undefined && { path },
      // Workers share the primary's socket, and WebSockets need HTTP/1.1.
      ...{ exclusive: false, http2: false },
      // Psi gives bodies its own deadline, which a steady upload cannot miss.
      requestTimeout: 0,
      headersTimeout: Math.ceil(headerTimeout),
      handshakeTimeout: headerTimeout,
      keepAliveTimeout: Math.ceil(idleTimeout),
      connectionsCheckingInterval: Math.ceil(Math.min(1000, headerTimeout / 4)),
    },
  });
  const server = adapter.node!.server as Server;
  const connections = new NodeConnections(server, service.settings);
  try {
    await adapter.serve();
  } catch (error) {
    connections.closeAll();
    throw error;
  }

  let closed: Promise<void> | undefined;
  // The `close` of `node:http` would close idle connections as well.
  const stopAccepting = () =>
    closed ??= new Promise((resolve) => net.Server.prototype.close.call(server, () => resolve()));
  const close = async () => {
    const closing = stopAccepting();
    connections.closeAll();
    await closing;
    server.close(() => {});
  };
  return {
    port: (server.address() as AddressInfo).port ?? 0,
    beginHandover: stopAccepting,
    async drain() {
      stopAccepting();
      // A worker's `close` waits for the primary, and not for its connections.
      while (connections.size > 0) {
        await sleep(IDLE_CHECK_INTERVAL);
        // Node counts a connection as idle once its response has ended, even if that response is not yet sent.
        if (!connections.isSending()) server.closeIdleConnections();
        connections.closeUnused();
      }
      await close();
    },
    isSending: () => connections.isSending(),
    cut: close,
  };
}

function responseTo(request: Request): ServerResponse | undefined {
  return nodeMessages(request, undefined)?.res as ServerResponse | undefined;
}

function cut(request: Request): void {
  const response = responseTo(request);
  if (!response) cutUpgradeSocket(request);
  else if (!response.writableFinished) response.destroy();
}
