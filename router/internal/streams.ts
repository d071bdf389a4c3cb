/** Reading ahead in a stream, and making one of what has been read. */

export type Step = ReadableStreamReadResult<Uint8Array>;

/**
 * The rest of a stream of which `chunks` have been read, and of which one more read may be under way. `onFailure` is for
 * a server that cannot be trusted with a failed stream, which then never ends.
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
    // It rejects if the body has failed, and Bun 1.3 would exit.
    cancel: (reason) => reader.cancel(reason).catch(() => {}),
  }, { highWaterMark: 0 });
}

/** A stream that has all its chunks already. Bun sends one with its length, and makes up no Content-Type for it. */
export function finishedStream(chunks: readonly Uint8Array[]): ReadableStream<Uint8Array> {
  return new ReadableStream({
    start(controller) {
      for (const chunk of chunks) controller.enqueue(chunk);
      controller.close();
    },
    // Bun takes this for the size past which it must send chunks.
  }, { highWaterMark: chunks.reduce((size, chunk) => size + chunk.length, 1) });
}

/** Lets go of a stream that nobody will read, so that whatever feeds it stops. */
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
  // The clock too, since a stream that is always ready keeps the timer from firing.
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

/** An iterator that can give all the items that it has ready. They never change, so an encoding of one may be kept. */
export interface Batched<T> {
  /** Waits for at least one. Gives `undefined` at the end. */
  [NEXT_BATCH](): Promise<readonly T[] | undefined>;
}

export const OUTLET: unique symbol = /* @__PURE__ */ Symbol.for("psi.outlet");

/** A WebSocket, for a writer that keeps to its client's pace. */
export interface Outlet {
  readonly closed: AbortSignal;
  /** Sends the messages in one write where the runtime can. Gives a promise if the writer must wait before the next. */
  sendAll(messages: readonly string[]): Promise<void> | undefined;
}
