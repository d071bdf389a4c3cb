import { asError, sourceInThisContext, toBytes } from "../router/internal/mod.ts";

/** Values from a synchronous or an asynchronous iterable. */
export type Items<T> = Iterable<T> | AsyncIterable<T>;

/** The items of a synchronous iterable are joined into chunks of about this many characters. */
const BATCH_LENGTH = 16 * 1024;

/** Writes `head` and then each item, as fast as the client reads. An error or a cancel closes the iterator. */
export function textStream<T>(items: Items<T>, write: (item: T) => string, head = ""): ReadableStream<Uint8Array> {
  if (!isItems(items)) throw new TypeError("Cannot stream this value: give an array, an iterable or an async iterable");
  const waits = Symbol.asyncIterator in items;
  const iterator = iterate(items);
  let cancelled = false;

  return new ReadableStream(
    sourceInThisContext<Uint8Array>({
      async pull(controller) {
        let text = head;
        head = "";
        try {
          while (waits ? text === "" : text.length < BATCH_LENGTH) {
            const step = waits ? await iterator.next() : iterator.next() as IteratorResult<T>;
            if (cancelled) return;
            if (step.done) {
              if (text !== "") controller.enqueue(toBytes(text));
              return controller.close();
            }
            text += write(step.value);
          }
          controller.enqueue(toBytes(text));
        } catch (cause) {
          await iterator.return?.();
          throw asError(cause);
        }
      },
      async cancel() {
        cancelled = true;
        await iterator.return?.();
      },
    }),
    { highWaterMark: 0 },
  );
}

export function iterate<T>(items: Items<T>): AsyncIterator<T> | Iterator<T> {
  if (items instanceof ReadableStream) {
    // Bun 1.3's own iterator does not cancel a stream that it has not begun to read.
    const reader = items.getReader();
    return {
      next: () => reader.read() as Promise<IteratorResult<T>>,
      return: () => reader.cancel().then(() => ({ done: true, value: undefined })),
    };
  }
  return Symbol.asyncIterator in items ? items[Symbol.asyncIterator]() : items[Symbol.iterator]();
}

export function isItems(value: unknown): value is Items<unknown> {
  return typeof value === "object" && value !== null && (Symbol.iterator in value || Symbol.asyncIterator in value);
}
