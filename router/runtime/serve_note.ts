/** What `serve` tells the router about a request. Other servers leave no such note. */
import type { End, Leftover } from "../internal/open_work.ts";
import type { UnreadBody } from "./types.ts";

/** A registered symbol, since the server may belong to another installed copy of Psi. */
export const SERVED: unique symbol = Symbol.for("psi.served");

export interface ServerState {
  /** Whether a stop has begun, so that a load balancer should send no more requests. */
  readonly isStopping: boolean;
  /**
   * Makes a stop wait until the returned function is called. `describe` names the work if it is still open at the
   * deadline. `end` is called when the stop begins, for work that would not end by itself.
   */
  hold(describe: () => string, end?: End, kind?: Leftover): () => void;
}

/** Times how long a response's reader keeps its stream waiting. */
export interface SendDeadline {
  /** Starts the timer, when a chunk is ready. */
  start(): void;
  /** Stops the timer, when the reader has asked for more or the stream is over. */
  pause(): void;
}

export interface ServedBody extends UnreadBody {
  readonly lateness: Error | undefined;
  /** For a request with a small body: the copy that the app gets. It counts as the server's own request. */
  readonly standIn?: Request;
  own(): Request["body"];
}

export interface Served {
  readonly server: ServerState;
  /** The server's own request object. The app gets a different one if the body is large. */
  readonly original: Request;
  /** The request's body, with its deadline enforced. */
  readonly body: ServedBody | undefined;
  /** Set by `ctx.keepOpen`. */
  isKeptOpen: boolean;
  /** Puts the server's idle timeout back, where `keepOpen` would outlast the request. */
  restoreIdleTimeout?(): void;
  /** Present only if the response goes straight to the server. */
  readonly client?: {
    /** Calls `expire` once the reader has stalled for `sendTimeout`. */
    sendDeadline(expire: () => void): SendDeadline;
    /** Gives up on the response, unless it has been sent whole. */
    cut(): void;
  };
}

export function servedOf(request: Request): Served | undefined {
  return (request as { [SERVED]?: Served })[SERVED];
}

/** The stream that the server itself has made of a request's body. */
export function ownBodyOf(request: Request): Request["body"] {
  const timed = servedOf(request)?.body;
  return timed ? timed.own() : request.body;
}
