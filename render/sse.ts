import type { Context } from "../mod.ts";
import { reportFailure } from "../router/context/failures.ts";
import {
  afterDelay,
  asError,
  type Batched,
  concat,
  NEXT_BATCH,
  onceForEach,
  outlive,
  sourceInThisContext,
  toBytes,
} from "../router/internal/mod.ts";
import { checkDelay, checkOptions, optionError } from "../router/internal/options.ts";
import { responder } from "../router/response/respond.ts";
import { formatEvent, type ServerEvent } from "./sse_event.ts";
import { isItems, type Items, iterate } from "./text_stream.ts";

/** Starts a stream's events. `signal` aborts when the stream is over; `lastEventId` is where the client left off. */
export type EventProducer = (signal: AbortSignal, lastEventId: string | undefined) => Items<ServerEvent>;

/** How {@linkcode sse} keeps a stream open, and ends it. */
export interface SseOptions {
  /**
   * Milliseconds between the comments that keep proxies from closing the stream; 0 for none.
   * @default 15,000
   */
  readonly heartbeat?: number;
  /** Ends the stream cleanly on abort. `serve` does so at a stop, but another server needs this or waits for ever. */
  readonly signal?: AbortSignal;
  /** More headers for the response. */
  readonly headers?: ResponseInit["headers"];
}

const asEventStream = responder({
  "content-type": "text/event-stream",
  "cache-control": "no-store",
  // nginx would hold events back otherwise.
  "x-accel-buffering": "no",
});

const COMMENT = ":\n\n";

/** How long a stop waits for a producer that takes no signal, and so cannot be told to stop waiting. */
const WAKE_TIME = 1000;

/**
 * Streams server-sent events. The next event is requested only when the client has taken the last one, and the producer
 * is stopped when the client leaves. A producer that waits should stop waiting when its signal aborts.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { sse } from "@psijs/psi/render";
 * import { setTimeout } from "node:timers/promises";
 *
 * new Router().get("/count", (_request, ctx) =>
 *   sse(ctx, async function* (signal, lastEventId) {
 *     for (let id = (Number(lastEventId) || 0) + 1;; id++) {
 *       yield { id, data: { count: id } };
 *       await setTimeout(1000, undefined, { signal });
 *     }
 *   }));
 * ```
 */
export function sse(
  ctx: Context<unknown, unknown>,
  source: Items<ServerEvent> | EventProducer,
  options: SseOptions = {},
): Response {
  if (typeof ctx?.onFinish !== "function") throw optionError("sse", "ctx comes first, as in sse(ctx, events)");
  checkOptions("sse", options, ["heartbeat", "signal", "headers"]);
  const { heartbeat = 15_000, signal: shutdown, headers } = options;
  checkDelay("sse", "heartbeat", heartbeat, 0);
  if (typeof source !== "function" && !isItems(source)) {
    throw optionError("sse", "its events must be an async iterable, or a function that gives one");
  }
  const lastEventId = readLastEventId(ctx.header("last-event-id"));
  const over = new AbortController();
  // A producer function is not called until the body is read, so it is never called for HEAD.
  let iterator = typeof source === "function" ? undefined : iterate(source);
  let timer: ReturnType<typeof setInterval> | undefined;
  let unwatch: (() => void) | undefined;
  let opened = false;
  /** The event that the producer is working on. */
  let pending: unknown;

  const reportLate = (error: unknown) => {
    if (error !== over.signal.reason && (error as Error | undefined)?.name !== "AbortError") {
      reportFailure(ctx, `The event producer of ${ctx.method} ${ctx.url.pathname} failed as it stopped`, error);
    }
  };
  const stop = () => {
    if (over.signal.aborted) return;
    clearInterval(timer);
    unwatch?.();
    over.abort();
    const name = `the event producer of ${ctx.method} ${ctx.url.pathname}`;
    const closed = Promise.resolve().then(() => iterator?.return?.()).catch(reportLate);
    // A generator handles `return` only once its current `await` settles, which may never happen.
    const woken = Promise.allSettled([pending]).then(() => outlive("task", name, closed, ctx));
    const hasSignal = typeof source === "function" && source.length > 0;
    outlive("cleanup", name, hasSignal ? woken : Promise.race([woken, afterWakeTime()]), ctx);
  };

  const body = new ReadableStream(
    sourceInThisContext<Uint8Array>({
      async pull(controller) {
        const end = () => {
          stop();
          controller.close();
        };
        if (over.signal.aborted) return end();
        if (!opened) {
          opened = true;
          // Servers send the headers only with the first chunk.
          controller.enqueue(toBytes(COMMENT));
          if (shutdown?.aborted) return end();
          unwatch = shutdown && whenAborted(shutdown, end);
          timer = heartbeat === 0 ? undefined : setInterval(() => {
            // Comments must not pile up for a client that has stopped reading.
            if (controller.desiredSize === 0) controller.enqueue(toBytes(COMMENT));
          }, heartbeat);
          (timer as { unref?(): void } | undefined)?.unref?.();
        }
        try {
          iterator ??= iterate((source as EventProducer)(over.signal, lastEventId));
          const step = await (pending = isBatched(iterator) ? iterator[NEXT_BATCH]() : iterator.next());
          if (over.signal.aborted) return;
          if (step === undefined || ("done" in step && step.done)) return end();
          controller.enqueue("length" in step ? encodeBatch(step).slice() : toBytes(formatEvent(step.value)));
        } catch (error) {
          if (over.signal.aborted) return reportLate(error);
          stop();
          throw asError(error);
        }
      },
      cancel: stop,
    }),
    { highWaterMark: 0 },
  );

  ctx.keepOpen();
  // Middleware may drop the response without cancelling its body.
  ctx.onFinish(stop);
  return asEventStream(body, { headers });
}

function isBatched(iterator: object): iterator is Batched<ServerEvent> {
  return NEXT_BATCH in iterator;
}

// Streams that send the same events share their encoding. Each copies the bytes, since middleware may change a chunk.
const encodeEvent = /* @__PURE__ */ onceForEach((event: ServerEvent) => toBytes(formatEvent(event)));
const encodeBatch = /* @__PURE__ */ onceForEach((batch: readonly ServerEvent[]) => concat(batch.map(encodeEvent)));

function afterWakeTime(): Promise<void> {
  return new Promise((resolve) => afterDelay(WAKE_TIME, resolve));
}

/** Browsers send the id in UTF-8, and `Headers` gives one character for each byte. */
function readLastEventId(bytes: string | null): string | undefined {
  if (!bytes) return undefined;
  try {
    return decodeURIComponent(bytes.replace(/[%\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`));
  } catch {
    return bytes;
  }
}

const waiting = new WeakMap<AbortSignal, Set<() => void>>();

/** Streams share one listener per signal: thousands of listeners are slow to remove, and make Node warn of a leak. */
function whenAborted(signal: AbortSignal, callback: () => void): () => void {
  if (!waiting.has(signal)) {
    waiting.set(signal, new Set());
    signal.addEventListener("abort", endAll);
  }
  const callbacks = waiting.get(signal)!.add(callback);
  return () => callbacks.delete(callback);
}

function endAll(this: AbortSignal): void {
  for (const callback of waiting.get(this)!) callback();
}
