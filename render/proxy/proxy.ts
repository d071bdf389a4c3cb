import { type Context, type Handler, HttpError, replaceRequest, type SocketLimits } from "../../mod.ts";
import { clientLeft, unrecorded } from "../../router/context/private_state.ts";
import { checkDelay, checkFlags, checkOptions } from "../../router/internal/mod.ts";
import { dropHopByHop } from "../../router/response/relay.ts";
import { asksForSocket, beginHandshake, readLimits } from "../../router/websocket/handshake.ts";
import { parseTarget, rewriteCookieScopes, rewriteLocations, upstreamUrl } from "./addresses.ts";
import { startCall } from "./call_tracing.ts";
import { Deadline } from "./deadline.ts";
import { isRead } from "./outgoing.ts";
import { offerSocket, relaySocket } from "./socket_relay.ts";
import { toResponse, Upstream } from "./upstream.ts";

/** Options for {@linkcode proxy}. */
export interface ProxyOptions {
  /** The upstream's origin, with a base path if need be: `http://127.0.0.1:8080/v1`. */
  readonly target: string | URL;
  /**
   * How long to wait for the upstream's headers, from the last byte that was sent to it.
   * @default 30 s
   */
  readonly timeout?: number;
  /**
   * How long the upstream may be silent within a body.
   * @default no limit, since an event stream may be silent for long
   */
  readonly idleTimeout?: number;
  /**
   * Makes a `Location` that points into the target point to the same place behind the proxy.
   * @default false
   */
  readonly rewriteRedirects?: boolean;
  /**
   * Rewrites the `Domain` and `Path` of the upstream's cookies to match the public host and the mount.
   * @default false
   */
  readonly rewriteCookies?: boolean;
  /** Who may open a WebSocket, and how much either side may send, as for a `websocket` route. */
  readonly websocket?: Omit<SocketLimits, "protocols">;
}

/** Headers about the client that an upstream may trust. A client can forge them all, so none is passed on. */
const FORWARDING =
  /^(?:forwarded|x-forwarded(?:-.*)?|x-(?:real|client|cluster-client)-ip|(?:true-client|cf-connecting)-ip)$/;

/**
 * A handler that streams requests to one fixed upstream, streams its answers back, and relays WebSockets. It answers
 * 502 when the upstream fails and 504 when it is too slow. Only a GET or HEAD is ever retried.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { proxy } from "@psijs/psi/render";
 *
 * // GET /legacy/users?page=2 becomes GET /v1/users?page=2.
 * new Router().mount("/legacy", proxy({ target: "http://127.0.0.1:8080/v1" }));
 * ```
 */
export function proxy(options: ProxyOptions): Handler {
  checkOptions("proxy", options, [
    "target",
    "timeout",
    "idleTimeout",
    "rewriteRedirects",
    "rewriteCookies",
    "websocket",
  ]);
  const { timeout = 30_000, idleTimeout, rewriteRedirects, rewriteCookies, websocket = {} } = options;
  checkDelay("proxy", "timeout", timeout);
  if (idleTimeout !== undefined) checkDelay("proxy", "idleTimeout", idleTimeout);
  checkFlags("proxy", { rewriteRedirects, rewriteCookies });
  checkOptions("proxy's websocket", websocket, ["origins", "maxMessageBytes", "maxBufferedBytes"]);
  const limits = readLimits("proxy's websocket", websocket);
  const target = parseTarget(options.target);
  const upstream = new Upstream(timeout);

  return async function proxy(request, ctx) {
    const url = upstreamUrl(target, ctx);
    const { method } = ctx;
    // Hide these reads from `coalesce`: the upstream says for itself which headers its answer varies by.
    const headers = unrecorded(ctx, () => upstreamHeaders(request, ctx));
    // The second call records its reads, so that `coalesce` does not share this refusal with other clients.
    if (unrecorded(ctx, () => hasWithheldBody(request)) && hasWithheldBody(request)) {
      return new HttpError(400, `A ${request.method} request cannot have a body here`);
    }
    const accept = unrecorded(ctx, () => asksForSocket(request)) ? beginHandshake(request, ctx, limits) : undefined;
    if (accept instanceof HttpError) return accept;
    if (accept) offerSocket(headers);

    const outgoing = { url, method, headers };
    const starting = startCall(ctx, outgoing);
    const call = starting && await starting;
    const deadline = new Deadline(ctx.signal);
    deadline.start(timeout);
    ctx.keepOpen();
    try {
      const { body } = replaceRequest(request, ctx, { method });
      const answer = await upstream.ask({ ...outgoing, body }, deadline);
      call?.answered(answer.status);
      if (rewriteCookies) rewriteCookieScopes(answer.headers, target, ctx);
      if (accept && answer.status === 101) return relaySocket(answer, headers, accept, limits, ctx);
      if (rewriteRedirects) rewriteLocations(answer.headers, target, url, ctx);
      return toResponse(answer, method, deadline, idleTimeout);
    } catch (cause) {
      if (!clientLeft(ctx)) call?.failed(deadline.signal.aborted ? "timeout" : cause);
      if (ctx.signal.aborted) throw ctx.signal.reason;
      if (deadline.signal.aborted) return new HttpError(504, "The upstream server did not answer in time");
      return cause instanceof HttpError ? cause : new HttpError(502, "The upstream server failed", { cause });
    } finally {
      deadline.stop();
      call?.end();
    }
  };
}

/** Whether a GET or HEAD has a body. Fetch servers withhold it, and without it the request would change meaning. */
function hasWithheldBody({ method, headers }: Request): boolean {
  return isRead(method) && (headers.has("transfer-encoding") || Number(headers.get("content-length")) > 0);
}

function upstreamHeaders(request: Request, ctx: Context): Headers {
  // CGI-style servers read "_" in a name as "-".
  const headers = new Headers([...request.headers].filter(([name]) => !FORWARDING.test(name.replaceAll("_", "-"))));
  if (headers.has("transfer-encoding")) headers.delete("content-length");
  dropHopByHop(headers);
  headers.delete("host");
  headers.delete("expect");
  if (ctx.ip) headers.set("x-forwarded-for", ctx.ip);
  headers.set("x-forwarded-host", ctx.url.host);
  headers.set("x-forwarded-proto", ctx.url.protocol.slice(0, -1));
  return headers;
}
