/** Reads streams into memory, never past a limit. */
import { HttpError } from "../http/http_error.ts";
import { type Bytes, toBytes } from "../internal/bytes.ts";
import { quote } from "../internal/escape.ts";
import { runtime } from "../runtime/mod.ts";
import { Collector } from "./collector.ts";
import { malformed, notInflatable } from "./refusals.ts";

/** Gzip can expand a thousandfold, and runtimes inflate a whole chunk before they yield. */
export const INFLATE_STEP = 4096;

/**
 * Cancels a body and unlocks it, to signal that nothing will read the rest. On Deno, if a read is still waiting for the
 * socket, the body stays locked and is cancelled after that read.
 */
export function stopReading(reader: ReadableStreamDefaultReader): void {
  if (runtime.bodies.cancelAfterRead?.(reader)) return;
  reader.cancel().catch(() => {});
  reader.releaseLock();
}

/** All bytes of a stream, or `undefined` as soon as there are more than `limit`. */
export async function readUpTo(stream: ReadableStream<Uint8Array>, limit: number): Promise<Bytes | undefined> {
  const reader = stream.getReader();
  const whole = new Collector(limit);
  for (let step = await reader.read(); !step.done; step = await reader.read()) {
    const chunk = toBytes(step.value as Bytes);
    if (whole.size + chunk.length > limit) {
      stopReading(reader);
      return undefined;
    }
    whole.add(chunk);
  }
  return whole.bytes;
}

/** The format that undoes a Content-Encoding, if there is anything to undo. */
export function compressionOf(header: string | null): "gzip" | "deflate" | undefined {
  if (header === null) return undefined;
  const coding = header.toLowerCase();
  if (coding === "" || coding === "identity") return undefined;
  if (coding === "gzip" || coding === "x-gzip") return "gzip";
  if (coding === "deflate") return coding;
  throw new HttpError(415, `The Content-Encoding ${quote(header)} is not supported: send gzip, deflate or none`, {
    headers: { "accept-encoding": "gzip, deflate" },
  });
}

/** The inflated bytes, or `undefined` as soon as there are more than `limit`. */
export async function inflate(bytes: Bytes, format: "gzip" | "deflate", limit: number): Promise<Bytes | undefined> {
  if (bytes.length === 0) return bytes;
  let at = 0;
  const steps = new ReadableStream<BufferSource>({
    pull: (source) => at < bytes.length ? source.enqueue(bytes.subarray(at, at += INFLATE_STEP)) : source.close(),
  });
  try {
    return await readUpTo(steps.pipeThrough(new DecompressionStream(format)), limit);
  } catch (cause) {
    throw malformed(notInflatable(format), cause);
  }
}
