import { runtime } from "../runtime/mod.ts";
import type { Fetch, Listener } from "../runtime/types.ts";
import type { Fetcher } from "../types.ts";

/** A running server. Close it, or declare it with `await using`. */
export interface TestServer {
  /** The origin, such as `http://127.0.0.1:41234`, without a closing slash. */
  readonly url: string;
  /** The port that the system chose. */
  readonly port: number;
  /** Stops the server at once, cutting any connection that is still open. */
  close(): Promise<void>;
  /** Closes it at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void>;
}

const HOSTNAME = "127.0.0.1";

/**
 * Serves an app on a free loopback port, with this runtime's own server (srvx on Node).
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { testServer } from "@psijs/psi/testing";
 *
 * await using server = await testServer(new Router().get("/", (_request, ctx) => new Response(ctx.peer)));
 * console.log(await (await fetch(server.url)).text()); // 127.0.0.1
 * ```
 */
export async function testServer(app: Fetcher): Promise<TestServer> {
  const fetch: Fetch = (request, server) => app.fetch(request, server as never);
  const listener = runtime.listen?.(HOSTNAME, fetch, (app as { websocket?: object }).websocket) ??
    await listenWithSrvx(fetch);
  let closing: Promise<void> | undefined;
  const close = () => closing ??= listener.close();
  return { url: `http://${HOSTNAME}:${listener.port}`, port: listener.port, close, [Symbol.asyncDispose]: close };
}

async function listenWithSrvx(fetch: Fetch): Promise<Listener> {
  // JSR installs only what is imported, and crossws has srvx as an optional peer.
  const [{ serve }, { plugin }] = await Promise.all([import("srvx/node"), import("crossws/server/node")]);
  const server = serve({
    hostname: HOSTNAME,
    port: 0,
    fetch,
    plugins: [plugin({})],
    silent: true,
    gracefulShutdown: false,
  });
  // Node's own closeAllConnections() passes over upgraded sockets.
  const sockets = new Set<{ destroy(): void }>();
  server.node!.server!.on("connection", (socket) => {
    sockets.add(socket.once("close", () => sockets.delete(socket)));
  });
  await server.ready();
  return {
    port: Number(new URL(server.url!).port),
    close() {
      for (const socket of sockets) socket.destroy();
      return server.close(true);
    },
  };
}
