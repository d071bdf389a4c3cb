/** The options of {@linkcode serve}. Times are milliseconds. */
export interface ServeOptions {
  /**
   * The port, or 0 for any that is free.
   * @default the variable `PORT`, or 3000
   */
  readonly port?: number;
  /**
   * The address to listen on. In a container, give `"0.0.0.0"`.
   * @default the variable `HOST`, or `127.0.0.1`
   */
  readonly hostname?: string;
  /** A Unix socket to listen on, in place of `port` and `hostname`. */
  readonly path?: string;
  /** Serves HTTPS with this certificate chain and its private key, both in PEM. */
  readonly tls?: { readonly cert: string | Uint8Array; readonly key: string | Uint8Array };
  /**
   * How long a client may take to send a request's headers. Deno cannot enforce it.
   * @default 20 s
   */
  readonly headerTimeout?: number;
  /**
   * How long a connection may idle between two requests. Keep it above your load balancer's idle timeout. Bun allows
   * 255 s at most, and Deno never closes an idle connection.
   * @default `headerTimeout` if you give that, and otherwise 65 s
   */
  readonly idleTimeout?: number;
  /**
   * How long in total a reader may wait for a request's body, before the request gets 408.
   * @default 20 s
   */
  readonly bodyTimeout?: number;
  /**
   * In bytes per second: each time this many bytes of a body arrive, `bodyTimeout` is extended by one second.
   * @default 500
   */
  readonly minBodyRate?: number;
  /**
   * How long a client may go without reading any of a response, before the response is ended.
   * @default 60 s
   */
  readonly sendTimeout?: number;
  /**
   * How long to go on serving after a stop has begun, while `heartbeat` answers 503.
   * @default 0
   */
  readonly stopDelay?: number;
  /**
   * How long, after `stopDelay`, a stop waits for requests, their background work and `onStop`.
   * @default 8 s
   */
  readonly stopTimeout?: number;
  /** The app's own clean-up. It runs in each process, once that process has answered its last request. */
  readonly onStop?: () => unknown;
  /**
   * Called once with the server's URL, when it listens.
   * @default prints the URL
   */
  readonly onListen?: (url: string) => void;
  /**
   * How many processes serve, or `"auto"` for one on each core. Each runs the whole script.
   * @default 1
   */
  readonly workers?: number | "auto";
}

/** A server that listens. */
export interface Server {
  /** The origin, such as `http://127.0.0.1:3000`, without a closing slash. For a Unix socket, `unix:` and its path. */
  readonly url: string;
  /** The port, or 0 for a Unix socket. */
  readonly port: number;
  /** Stops as a signal would, but does not end the process. Rejects if `onStop` fails, or at `stopTimeout`. */
  stop(): Promise<void>;
  /** Stops the server at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void>;
}
