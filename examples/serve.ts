/** Serves an example on whichever runtime this is, and stops it gracefully on Ctrl-C or SIGTERM. */
import type { Server } from "node:http";
import type { Socket } from "node:net";
import process from "node:process";
import type { Router } from "@psijs/psi";

type App = Pick<Router, "fetch" | "websocket">;

interface ServeOptions {
  hostname?: string;
  /** Must end whatever would stream forever: a graceful stop waits for every open response. */
  onStop?: () => unknown;
}

interface Listener {
  port: number;
  /** Stops accepting, and resolves when the requests in flight are over. */
  drain(): Promise<unknown>;
}

declare const Bun: { serve(options: object): { port: number; stop(): Promise<void> } };

const GRACE_PERIOD = 10_000;

export async function serve(app: App, { hostname = "127.0.0.1", onStop }: ServeOptions = {}): Promise<void> {
  const port = Number(process.env.PORT || 3000);
  if (!Number.isInteger(port) || port < 0 || port > 65535) throw new Error(`PORT is not a port: ${process.env.PORT}`);
  const listener = await listen(app, hostname, port);

  let stopping = false;
  async function stop(): Promise<void> {
    // One Ctrl-C can arrive twice: from the terminal, and passed on by npm.
    if (stopping) return;
    stopping = true;
    setTimeout(() => {
      console.error(`Requests were still open after ${GRACE_PERIOD} ms`);
      process.exit(1);
    }, GRACE_PERIOD);
    await Promise.all([listener.drain(), onStop?.()]);
    console.log("Stopped");
    process.exit(0);
  }
  process.on("SIGINT", stop);
  process.on("SIGTERM", stop);
  console.log(`Listening on http://${hostname}:${listener.port}`);
}

async function listen(app: App, hostname: string, port: number): Promise<Listener> {
  if ("Deno" in globalThis) {
    const server = Deno.serve({ hostname, port, onListen() {} }, app.fetch);
    return { port: server.addr.port, drain: () => server.shutdown() };
  }
  if ("Bun" in globalThis) {
    const server = Bun.serve({ hostname, port, fetch: app.fetch, websocket: app.websocket });
    return { port: server.port, drain: () => server.stop() };
  }
  const { serve } = await import("crossws/server/node");
  const server = await serve({ hostname, port, fetch: app.fetch, websocket: {}, silent: true, gracefulShutdown: false })
    .ready();
  const closeIdle = idleCloser(server.node!.server as Server);
  return {
    port: Number(new URL(server.url!).port),
    drain() {
      // Node closes idle connections only at the moment of the stop, not those that fall idle afterwards.
      setInterval(closeIdle, 50);
      return server.close();
    },
  };
}

/** Browsers open connections that they never use, and Node does not count those as idle. */
function idleCloser(server: Server): () => void {
  const open = new Set<Socket>();
  server.on("connection", (socket) => open.add(socket.once("close", () => open.delete(socket))));
  return () => {
    server.closeIdleConnections();
    for (const socket of open) if (socket.bytesRead === 0) socket.destroy();
  };
}
