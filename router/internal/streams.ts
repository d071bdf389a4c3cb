/** Reading ahead in a stream, and building a stream from the chunks that were read. */

export type Step = ReadableStreamReadResult<Uint8Array>;

/**
 * A stream that replays `chunks`, then the `pending` read if any, then the rest of `reader`. `onFailure` is for a
 * server that mishandles a failed stream: a failure then calls it, and leaves the stream open for ever.
 */
export function resumeStream(
  chunks: Uint8Array[],
  pending: Promise<Step> | undefined,
  reader: ReadableStreamDefaultReader<Uint8Array>,
  onFailure?: () => void,
): ReadableStream<Uint8Array> {
  let sent = 0;
  return new ReadableStream({
    async pull(controller) {
      if (sent < chunks.length) return controller.enqueue(chunks[sent++]);
      chunks.length = 0;
      const step = await (pending ?? reader.read()).catch((error) => {
        if (!onFailure) throw error;
        onFailure();
        return new Promise<never>(() => {});
      });
      pending = undefined;
      if (step.done) controller.close();
      else controller.enqueue(step.value);
    },
    // `cancel` rejects if the body has failed, which would make Bun 1.3 exit.
    cancel: (reason) => reader.cancel(reason).catch(() => {}),
  }, { highWaterMark: 0 });
}

/** A stream with all its chunks already queued. Bun sends it with its length, and adds no Content-Type. */
export function finishedStream(chunks: readonly Uint8Array[]): ReadableStream<Uint8Array> {
  return new ReadableStream({
    start(controller) {
      for (const chunk of chunks) controller.enqueue(chunk);
      controller.close();
    },
    // Bun switches to chunked encoding for a body that is larger than the high-water mark.
  }, { highWaterMark: chunks.reduce((size, chunk) => size + chunk.length, 1) });
}

/** Cancels a stream that nobody will read, so that its source stops. */
export function discard(stream: ReadableStream | null | undefined): void {
  stream?.cancel().catch(() => {});
}

export interface ReadAhead {
  readonly chunks: Uint8Array[];
  readonly size: number;
  /** Whether the stream has ended. If not, it was too large, too slow or broken. */
  readonly isWhole: boolean;
  /** The stream again, from its start. */
  resume(onFailure?: () => void): ReadableStream<Uint8Array>;
}

/** Reads until the stream ends, more than `maxBytes` have come, or `ms` have passed. */
export async function readAhead(stream: ReadableStream<Uint8Array>, maxBytes: number, ms: number): Promise<ReadAhead> {
  const reader = stream.getReader();
  const chunks: Uint8Array[] = [];
  const deadline = performance.now() + ms;
  let timer: ReturnType<typeof setTimeout> | undefined;
  const late = new Promise<undefined>((resolve) => timer = setTimeout(resolve, ms, undefined));
  let [size, isWhole] = [0, false];
  let pending: Promise<Step> | undefined;
  // Check the clock too, since a stream that is always ready keeps the timer from firing.
  while (size <= maxBytes && performance.now() <= deadline) {
    const step = await Promise.race([pending = reader.read(), late]).catch(() => undefined);
    isWhole = step?.done ?? false;
    if (!step || step.done) break;
    pending = undefined;
    chunks.push(step.value);
    size += step.value.length;
  }
  clearTimeout(timer);
  return { chunks, size, isWhole, resume: (onFailure) => resumeStream(chunks, pending, reader, onFailure) };
}

export const NEXT_BATCH: unique symbol = /* @__PURE__ */ Symbol.for("psi.nextBatch");

/** An iterator that can return all its ready items at once. Items never change, so their encoding may be cached. */
export interface Batched<T> {
  /** Waits for at least one item. Resolves to `undefined` at the end. */
  [NEXT_BATCH](): Promise<readonly T[] | undefined>;
}

export const OUTLET: unique symbol = /* @__PURE__ */ Symbol.for("psi.outlet");

/** A WebSocket with backpressure, for a writer that must not outrun its client. */
export interface Outlet {
  readonly closed: AbortSignal;
  /** Sends the messages, in one write if the runtime can. Returns a promise if the writer must wait to send more. */
  sendAll(messages: readonly string[]): Promise<void> | undefined;
}
