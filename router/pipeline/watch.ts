import type { Exchange } from "../context/exchange.ts";
import { reportFailure } from "../context/failures.ts";
import { bodySource, byteLength, isEventStream, streamedResponse } from "../response/response_body.ts";
import { runtime } from "../runtime/mod.ts";

/** Finishes the exchange when the response is over: now for a body in memory, at its end for a stream. */
export function watchResponse(response: Response, ctx: Exchange): Response {
  const source = bodySource(response);
  if (source === undefined) return streamedResponse(watchStream(response, ctx), response);
  ctx.finish({ status: response.status, bytes: ctx.watched ? byteLength(source) : 0, aborted: false });
  return response;
}

const encoder = new TextEncoder();
/** A stream that `coalesce` ran is watched twice, and its failure is logged once. */
const reported = new WeakSet<Error>();

function watchStream(response: Response, ctx: Exchange): ReadableStream {
  const { body, status, headers } = response;
  const reader = (body as ReadableStream<Uint8Array | string>).getReader();
  const declared = Number(headers.get("content-length") ?? Infinity);
  // Callbacks may want the address, which servers forget once the response is on its way.
  void ctx.peer;
  let bytes = 0;
  let over = false;
  // Cancelling makes the read that is under way, or the next one, give the stream's end.
  const endEvents = isEventStream(response) ? () => void reader.cancel().catch(() => {}) : undefined;
  const release = ctx.served?.server.hold(() => `the response to ${ctx.label}`, endEvents);

  const end = (aborted: boolean, error?: unknown): void => {
    over = true;
    ctx.finish({ status, bytes, aborted, error });
    release?.();
  };
  const cancel = (reason: unknown): void => {
    if (over) return;
    // A client that has every byte may hang up before the stream has said that it is done.
    const isShort = !(bytes >= declared);
    if (isShort) ctx.abort(reason);
    end(isShort);
    reader.cancel(reason).catch(() => {});
  };

  // A client can leave without anyone having started to read the body.
  if (!runtime.abortsWhenDone(ctx.runtime)) {
    const client = ctx.original.signal;
    if (client.aborted) cancel(client.reason);
    else client.addEventListener("abort", () => cancel(client.reason), { once: true });
  }

  return new ReadableStream<Uint8Array>({
    async pull(controller) {
      try {
        const { done, value } = await reader.read();
        if (done) {
          end(false);
          return controller.close();
        }
        const chunk = typeof value === "string" ? encoder.encode(value) : value;
        bytes += chunk.byteLength;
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
