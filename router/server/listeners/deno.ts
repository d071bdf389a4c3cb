import type { DenoHost } from "../../internal/host.ts";
import { report } from "../../internal/stdio/report.ts";
import { sleep } from "../../internal/timers.ts";
import { bodySource } from "../../response/body_kind.ts";
import { closeListeningSocket } from "./deno_listening_socket.ts";
import type { Connections, Handle, Listener, Service } from "./types.ts";

interface DenoServer {
  readonly addr: { port?: number };
  readonly finished: Promise<void>;
  shutdown(): Promise<void>;
  unref(): void;
}

/** The parts of Deno's global that serving uses. */
export interface DenoServing extends DenoHost {
  serve(options: object, handler: Handle): DenoServer;
}

/** The pause before a server that has lost its listener listens again. */
const RETRY_PAUSE = 500;
/** A body up to this size fits in the socket's buffer. */
const SMALL_BODY = 16 * 1024;
/** In bytes per millisecond. Deno never reports that a body in memory has been sent, so assume a reader this slow. */
const SLOW_RATE = 20;

export function listenOnDeno(deno: DenoServing, service: Service): Listener {
  const { hostname, path, tls, sharesPort } = service.settings;
  const cutting = new AbortController();
  const responses = new Responses();
  const handle = service.handler(responses);
  let isHandingOver = false;
  let isShuttingDown = false;
  let hasFailed = false;

  function start(port: number): DenoServer {
    const address = path === undefined ? { port, hostname, ...tls, ...sharesPort && { reusePort: true } } : { path };
    const started = deno.serve({ ...address, signal: cutting.signal, onListen() {} }, handle);
    started.finished.catch(listenAgain);
    return started;
  }

  /** Deno closes its listener when an `accept` fails, as it does once the process has no descriptor left. */
  async function listenAgain(error: Error): Promise<void> {
    // `beginHandover` makes `accept` fail on purpose.
    if (isHandingOver) return;
    if (path !== undefined || !/too many open files/i.test(error.message)) throw error;
    if (!hasFailed) report("Cannot take more connections until some have closed", error);
    hasFailed = true;
    await sleep(RETRY_PAUSE);
    if (isHandingOver || isShuttingDown || cutting.signal.aborted) return;
    try {
      server = start(port);
    } catch (failure) {
      await listenAgain(failure as Error);
    }
  }

  let server = start(service.settings.port);
  const port = server.addr.port ?? 0;
  return {
    port,
    beginHandover() {
      isHandingOver = true;
      try {
        closeListeningSocket(port);
      } catch (error) {
        report("Cannot stop taking connections before the stop, so this worker may lose a request", error);
      }
    },
    async drain() {
      // `shutdown` fails every read of a request's body, and closes each connection whose request has yet to come.
      await service.uploadsOver();
      if (cutting.signal.aborted) return;
      isShuttingDown = true;
      await server.shutdown();
    },
    isSending: () => responses.isSending(),
    async cut() {
      // Aborting after `shutdown` throws where nothing can catch it.
      if (isShuttingDown) return server.unref();
      cutting.abort();
      await server.finished.catch(() => {});
    },
  };
}

/** Tracks what Deno may still be sending. Deno cannot close one connection, so `cut` only stops waiting for it. */
class Responses implements Connections {
  readonly #streams = new Set<unknown>();
  #sendingUntil = 0;

  onResponse(response: Response, info: unknown): void {
    const source = bodySource(response);
    if (source === undefined) {
      const forget = () => this.#streams.delete(info);
      this.#streams.add(info);
      (info as { completed: Promise<void> }).completed.then(forget, forget);
      return;
    }
    const size = source instanceof Blob ? source.size : source?.length ?? 0;
    if (size > SMALL_BODY) this.#sendingUntil = Math.max(this.#sendingUntil, performance.now() + size / SLOW_RATE);
  }

  cut(_request: Request, info: unknown): void {
    this.#streams.delete(info);
  }

  isSending(): boolean {
    return this.#streams.size > 0 || performance.now() < this.#sendingUntil;
  }
}
