import type { Exchange } from "../context/exchange.ts";
import { reportFailure } from "../context/failures.ts";
import { toBytes } from "../internal/bytes.ts";
import { deno } from "../internal/host.ts";
import { outlive } from "../internal/open_work.ts";
import { afterDelay } from "../internal/timers.ts";
import { bodySource, byteLength, mayBeFed, responseWith } from "../response/body_kind.ts";
import { isDenoServe } from "../runtime/connection_info.ts";

/** Finishes the exchange when the response is over: now for a body in memory, at its end for a stream. */
export function watchResponse(response: Response, ctx: Exchange): Response {
  const source = ctx.watched || mayBeFed(response) ? bodySource(response) : null;
  if (source === undefined) return responseWith(watchStream(response, ctx), response);
  ctx.finish({ status: response.status, bytes: byteLength(source), aborted: false });
  return response;
}

/** Larger chunks are split so that a slow client shows progress: a server pulls only after sending a whole chunk. */
const MAX_CHUNK = 256 * 1024;

/** The failures that have been logged. A stream that `coalesce` ran is watched twice, but must be logged only once. */
const reported = new WeakSet<Error>();

function watchStream(response: Response, ctx: Exchange): ReadableStream {
  const { body, status, headers } = response;
  const reader = (body as ReadableStream<Uint8Array | string>).getReader();
  const declared = Number(headers.get("content-length") ?? Infinity);
  // Callbacks may want the address, which servers forget once the response is on its way.
  void ctx.peer;
  let bytes = 0;
  let over = false;
  /** What is left of a chunk that was split. */
  let rest: Uint8Array | undefined;
  let output: ReadableStreamDefaultController<Uint8Array>;
  const client = ctx.served?.client;
  const deadline = client?.sendDeadline(() => giveUp("The client has stopped reading the response"));
  // Turn off the idle timeout: `sendTimeout` covers a stalled client, and the source may pause for any length of time.
  if (client) ctx.keepOpen();
  const isEventStream = /^text\/event-stream\b/i.test(headers.get("content-type") ?? "");
  const release = ctx.served?.server.hold(() => `the response to ${ctx.label}`, isEventStream ? endEvents : undefined);
  const unwatch = isEventStream ? ctx.watchConnection?.((reason) => endEvents(undefined, reason)) : undefined;

  function end(aborted: boolean, error?: unknown): void {
    over = true;
    deadline?.pause();
    ctx.finish({ status, bytes, aborted, error });
    release?.();
    unwatch?.();
  }

  function cancelSource(reason?: unknown): void {
    outlive("cleanup", `the source of the response to ${ctx.label}`, reader.cancel(reason), ctx);
  }

  function cancel(reason: unknown): void {
    if (over) return;
    // A client that has every byte may disconnect before the stream closes. That is not an abort.
    const isShort = !(bytes >= declared);
    if (isShort) ctx.abort(reason);
    cancelSource(reason);
    end(isShort);
  }

  function giveUp(why: string): void {
    // Fail the stream without a reason, which a server would print although no code is at fault.
    if (!over) output.error();
    cancel(new DOMException(why, "AbortError"));
    client?.cut();
  }

  /** Ends an event stream: once the source is cancelled, the pending or next read reports the stream's end. */
  function endEvents(grace = 1000, reason = "The server is stopping"): void {
    cancelSource();
    afterDelay(grace, () => giveUp(reason));
  }

  // A client can leave before anything has started to read the body, so listen to its signal. Deno's server is the
  // exception: it cancels the body in that case, and aborts the signal after a success too.
  if (!(deno && isDenoServe(ctx.runtime))) {
    const { signal } = ctx.original;
    if (signal.aborted) cancel(signal.reason);
    else signal.addEventListener("abort", () => cancel(signal.reason), { once: true });
  }

  return new ReadableStream<Uint8Array>({
    start(controller) {
      output = controller;
      if (!over) deadline?.start();
    },
    async pull(controller) {
      deadline?.pause();
      try {
        const { done, value } = rest ? { done: false as const, value: rest } : await reader.read();
        if (done) {
          end(false);
          return controller.close();
        }
        const whole = toBytes(value);
        rest = deadline && whole instanceof Uint8Array && whole.length > MAX_CHUNK
          ? whole.subarray(MAX_CHUNK)
          : undefined;
        const chunk = rest ? whole.subarray(0, MAX_CHUNK) : whole;
        bytes += chunk.byteLength;
        if (!over) deadline?.start();
        controller.enqueue(chunk);
      } catch (cause) {
        if (over) return;
        // Node's adapters hang on a stream that fails with anything but an Error.
        const error = cause instanceof Error ? cause : new Error("The response body failed", { cause });
        if (!reported.has(error) && !ctx.noticeDisconnect(error)) {
          reportFailure(ctx, `The response body of ${ctx.label} failed`, error);
        }
        reported.add(error);
        end(true, error);
        controller.error(error);
      }
    },
    cancel,
  }, { highWaterMark: 0 });
}
