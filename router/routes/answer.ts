/** The first and last steps of every request. */
import { Exchange, UPGRADE_PENDING } from "../context/exchange.ts";
import { reportFailure } from "../context/failures.ts";
import { readPath } from "../context/target.ts";
import { HttpError } from "../http/http_error.ts";
import { CLIENT_LEFT } from "../http/status.ts";
import { type Eventually, whenReady } from "../internal/eventually.ts";
import { deno } from "../internal/host.ts";
import { discard, finishedStream } from "../internal/streams.ts";
import { keepAlive } from "../internal/workerd_platform.ts";
import { recover, renderByDefault } from "../pipeline/recover.ts";
import { watchResponse } from "../pipeline/watch.ts";
import { bodySource, byteLength, initOf, kindOf, mayBeFed, responseWith } from "../response/body_kind.ts";
import { unprobed, withKnownBody } from "../response/probe.ts";
import { markUsed } from "../response/reuse.ts";
import { cameFromServer, isDenoServe } from "../runtime/connection_info.ts";
import { runtime } from "../runtime/mod.ts";
import { NativeResponse, newResponse } from "../runtime/native.ts";
import { FILE, HIDDEN } from "../runtime/types.ts";
import type { Table } from "./table.ts";

const { bodies, delivery } = runtime;

/** Answers a request. It never throws or rejects. */
export function answerRequest(table: Table, request: Request, server: unknown): Response | Promise<Response> {
  const ctx = new Exchange(request, server, table);
  const isHead = ctx.method === "HEAD";
  const fault = runtime.requests.adopt(ctx.original, server, ctx);
  const path = fault === undefined ? readPath(ctx.original, ctx.href) : new HttpError(400, fault);
  let answer;
  if (typeof path === "string") {
    ctx.sentPath = ctx.path = path;
    answer = table.handle(request, ctx);
  } else {
    answer = recover(path, request, ctx, ctx.scope);
  }
  return answer instanceof Promise ? concludeLater(answer, ctx, isHead) : conclude(answer, ctx, isHead);
}

function concludeLater(answer: Promise<Response>, ctx: Exchange, isHead: boolean): Promise<Response> {
  // Bun and Node forget the address of a client that has left, and logs need it. Reading it is too slow to do always.
  if (!deno && ctx.watched) void ctx.peer;
  const concluded = answer.then((response) => {
    if (!ctx.watched || ctx.switched) return conclude(response, ctx, isHead);
    return whenReady(ctx.hasClientLeft(), (left) => conclude(left ? abandon(response, ctx) : response, ctx, isHead));
  });
  // The work must end even if the client leaves, or it would hold its slot and block coalesced requests for good.
  keepAlive(concluded);
  return concluded;
}

/** Ends the exchange of a client that left before its answer. */
function abandon(response: Response, ctx: Exchange): Response {
  ctx.abort();
  ctx.finish({ status: CLIENT_LEFT, bytes: 0, aborted: true });
  // Replace a 5xx that no client received, or a server's own traces and metrics would count it.
  if (!ctx.upgrade && !(response.status >= 500 && cameFromServer(ctx.original, ctx.runtime))) return response;
  discard(response.body);
  return newResponse(null, { status: CLIENT_LEFT });
}

/** The first steps from the router's response to the server. `send` does the rest. */
function conclude(response: Response, ctx: Exchange, isHead: boolean): Eventually<Response> {
  try {
    if (ctx.switched) return upgraded(ctx.switched, ctx);
    delivery.checkSendable(response);
    if (ctx.upgrade && response.status === UPGRADE_PENDING) {
      ctx.handOver();
      return upgraded(ctx.upgrade(response), ctx);
    }
    // Only a stream that is watched can be ended by a stop, by `sendTimeout` or by a logout.
    if ((ctx.served || ctx.watchConnection) && !ctx.watched && mayBeFed(response)) ctx.onFinish(() => {});
    const needsProbe = (isHead || ctx.watched) && kindOf(response) === HIDDEN;
    if (!needsProbe) return send(unprobed(response), ctx, isHead);
    return withKnownBody(response).then((known) => send(known, ctx, isHead))
      .catch((error) => replaceUnsendable(response, error, ctx, isHead));
  } catch (error) {
    return replaceUnsendable(response, error, ctx, isHead);
  }
}

function send(response: Response, ctx: Exchange, isHead: boolean): Eventually<Response> {
  const { original } = ctx;
  if (bodies.onUnread && original.method !== "GET" && !isHead) {
    const { status } = response;
    bodies.onUnread(original, ctx.runtime, (rest) => ctx.startBody().dropRest(rest, status));
  }
  if (isHead) response = withoutBody(response, ctx);
  const mustWatch = ctx.watched || (delivery.hidesFailures && kindOf(response) !== FILE);
  if (!mustWatch) return delivery.deliver(ctx.unwatched = response, original);
  const watched = watchResponse(response, ctx);
  if (watched === response || !delivery.prepareStream) return delivery.deliver(watched, original);
  return whenReady(
    delivery.prepareStream(watched, original, ctx.runtime),
    (ready) => delivery.deliver(ready, original),
  );
}

function upgraded(response: Response, ctx: Exchange): Response {
  ctx.finish({ status: 101, bytes: 0, aborted: false });
  return response;
}

/** Sends a default error response. It skips `onError`, which may have made the response that cannot be sent. */
function replaceUnsendable(response: Response, error: unknown, ctx: Exchange, isHead: boolean): Eventually<Response> {
  discard(response.body);
  try {
    return send(renderByDefault(ctx.error = error as Error, ctx.original, ctx), ctx, isHead);
  } catch (failure) {
    reportFailure(ctx, `Cannot send the error of ${ctx.label}`, failure);
    ctx.finish({ status: 500, bytes: 0, aborted: false });
    return new NativeResponse(null, { status: 500 });
  }
}

/** The answer to HEAD: the headers that GET would have had. */
function withoutBody(response: Response, ctx: Exchange): Response {
  const source = bodySource(response);
  if (source === null) return response;
  markUsed(response);
  const init = initOf(response);
  if (source === undefined) discard(response.body);
  else init.headers.set("content-length", String(byteLength(source)));
  // Without a body, Deno's server would claim a length of 0.
  const needsBody = deno && isDenoServe(ctx.runtime) && !init.headers.has("content-length");
  return responseWith(needsBody ? finishedStream([]) : null, init);
}
