import { sleep } from "../timers.ts";
import { NewConnections } from "./new_connections.ts";
import type { Handle, Listener, Service } from "./listener.ts";

interface DenoServer {
  readonly addr: { port?: number };
  readonly finished: Promise<void>;
  shutdown(): Promise<void>;
  unref(): void;
}

/** The parts of Deno's global that serving uses. */
export interface DenoServing {
  serve(options: object, handler: Handle): DenoServer;
}

/** How long a worker that is being replaced looks for a moment at which it can stop without a loss. */
const MAX_WAIT = 3000;

export function listenOnDeno(deno: DenoServing, service: Service): Listener {
  const { port, hostname, path, tls, sharesPort } = service.settings;
  const address = path === undefined ? { port, hostname, ...tls, ...sharesPort && { reusePort: true } } : { path };
  const cutting = new AbortController();
  const handle = service.handler();
  let newConnections: NewConnections | undefined;
  const noting: Handle = (request, info) => {
    newConnections?.heardFrom((info as { remoteAddr: { port: number } }).remoteAddr.port);
    return handle(request, info);
  };
  const server = deno.serve({ ...address, signal: cutting.signal, onListen() {} }, sharesPort ? noting : handle);
  let isShuttingDown = false;
  return {
    port: server.addr.port ?? 0,
    beginHandover: () => void (newConnections = new NewConnections(port)),
    async drain() {
      // `shutdown` fails every read of a request's body, and closes each connection whose request has yet to come.
      await service.uploadsOver();
      for (const start = performance.now(); newConnections?.isAnyAwaited() && performance.now() - start < MAX_WAIT;) {
        await sleep(1);
        await service.uploadsOver();
      }
      if (cutting.signal.aborted) return;
      isShuttingDown = true;
      await server.shutdown();
    },
    async cut() {
      // Aborting after `shutdown` throws where nothing can catch it.
      if (isShuttingDown) return server.unref();
      cutting.abort();
      await server.finished;
    },
  };
}
