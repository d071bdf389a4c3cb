/** Streams a body: counts it against the limit, inflates it, and reads no faster than the consumer does. */
import { HttpError } from "../http/http_error.ts";
import { type Bytes, toBytes } from "../internal/bytes.ts";
import { runtime } from "../runtime/mod.ts";
import type { IncomingBody } from "./incoming_body.ts";
import { compressionOf, INFLATE_STEP, stopReading } from "./read.ts";
import { malformed, notInflatable, TRUNCATED } from "./refusals.ts";

/** A reader of a body's chunks. `next` gives `undefined` at the end. */
export interface Chunks {
  next(): Promise<Bytes | undefined>;
  /** Stops reading, and ends any pending `next`. */
  cancel(): void;
}

export function chunksOf(read: IncomingBody, request: Request): Chunks {
  const whole = read.content.startStreaming(request);
  if (whole !== undefined || request.body === null) {
    const left = [whole];
    return { next: () => Promise.resolve(left.pop()), cancel() {} };
  }
  const format = compressionOf(runtime.requests.header(request, "content-encoding"));
  const sent = counted(request.body, read, "", TRUNCATED);
  if (format === undefined) return sent;
  const inflated = inSteps(sent).pipeThrough(new DecompressionStream(format));
  return counted(inflated, read, " once it is inflated", notInflatable(format));
}

function counted(stream: ReadableStream<Uint8Array>, read: IncomingBody, when: string, fault: string): Chunks {
  const reader = stream.getReader();
  const cancel = () => stopReading(reader);
  let size = 0;
  return {
    cancel,
    next: () =>
      reader.read().then(({ done, value }) => {
        if (done) return undefined;
        const chunk = toBytes(value as Bytes);
        if ((size += chunk.length) <= read.limit) return chunk;
        cancel();
        throw read.refuse(when);
      }, (cause) => {
        throw cause instanceof HttpError ? cause : read.overflow ?? malformed(fault, cause);
      }),
  };
}

function inSteps(chunks: Chunks): ReadableStream<BufferSource> {
  let rest: Bytes | undefined = new Uint8Array();
  return new ReadableStream({
    async pull(source) {
      while (rest?.length === 0) rest = await chunks.next();
      if (!rest) return source.close();
      source.enqueue(rest.subarray(0, INFLATE_STEP));
      rest = rest.subarray(INFLATE_STEP);
    },
    cancel: chunks.cancel,
  });
}
