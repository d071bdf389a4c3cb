/** The content codings of `compress`, on `node:zlib`: `CompressionStream` lacks brotli, and flushes only on Deno. */
import type { Transform } from "node:stream";
import { builtin } from "../../router/internal/mod.ts";

/** A content coding that `compress` can write. */
export type ContentCoding = "zstd" | "br" | "gzip" | "deflate";

/** Compresses with one coding, at one level. */
export interface Encoder {
  /** A whole body. Only a small one is compressed on the main thread. */
  whole(bytes: Uint8Array): Uint8Array | Promise<Uint8Array>;
  /** A stream, which is flushed whenever its source pauses. */
  stream(body: ReadableStream<Uint8Array>): ReadableStream<Uint8Array>;
}

/** Levels that suit compressing on every request. Above 19, zstd's window outgrows what browsers take. */
export const LEVELS: Record<ContentCoding, { usual: number; most: number }> = {
  zstd: { usual: 3, most: 19 },
  br: { usual: 4, most: 11 },
  gzip: { usual: 6, most: 9 },
  deflate: { usual: 6, most: 9 },
};

const MAX_SYNC_BYTES = 32 * 1024;
const MIN_CHUNK_BYTES = 1024;
const BATCH_BYTES = 64 * 1024;
const NAMES = { zstd: "ZstdCompress", br: "BrotliCompress", gzip: "Gzip", deflate: "Deflate" };

/** The encoder of a coding, if this runtime has it. */
export function encoderOf(coding: ContentCoding, level: number): Encoder | undefined {
  // Node 20 has no zstd, so the functions are looked up by name.
  const library = builtin("zlib") as unknown as Record<string, (...args: unknown[]) => unknown>;
  const create = library[`create${NAMES[coding]}`];
  const name = NAMES[coding].replace(/^./, (first) => first.toLowerCase());
  const { flush, ...options } = optionsOf(coding, level);
  const compressNow = library[`${name}Sync`];
  try {
    // Some versions of Deno have the functions of zstd, but nothing behind them.
    compressNow(Uint8Array.of(0), options);
  } catch {
    return undefined;
  }
  return {
    whole(bytes) {
      // A compressor that knows the size sets up smaller tables, which is most of the work for a page.
      const sized = {
        ...options,
        pledgedSrcSize: bytes.length,
        chunkSize: Math.max(MIN_CHUNK_BYTES, bytes.length >> 1),
      };
      if (bytes.length <= MAX_SYNC_BYTES) return compressNow(bytes, sized) as Uint8Array;
      return new Promise((resolve, reject) => {
        library[name](
          bytes,
          options,
          (error: Error | null, result: Uint8Array) => error ? reject(error) : resolve(result),
        );
      });
    },
    stream: (body) => encodeStream(body, () => create({ ...options, flush }) as Transform),
  };
}

function optionsOf(coding: ContentCoding, level: number): { flush: number; level?: number; params?: object } {
  const known = builtin("zlib").constants as Record<string, number>;
  if (coding === "zstd") return { flush: known.ZSTD_e_flush, params: { [known.ZSTD_c_compressionLevel]: level } };
  if (coding === "br") return { flush: known.BROTLI_OPERATION_FLUSH, params: { [known.BROTLI_PARAM_QUALITY]: level } };
  return { flush: known.Z_SYNC_FLUSH, level };
}

function encodeStream(body: ReadableStream<Uint8Array>, create: () => Transform): ReadableStream<Uint8Array> {
  const reader = body.getReader();
  const nextBatch = batches(reader);
  // The compressor is made at the first read, so that HEAD and discarded responses hold no native memory.
  let compressor: Transform | undefined;
  let cancelled = false;
  const stop = (reason: unknown) => {
    cancelled = true;
    compressor?.destroy();
    reader.cancel(reason).catch(() => {});
  };

  return new ReadableStream<Uint8Array>({
    async pull(controller) {
      try {
        const batch = await nextBatch();
        if (cancelled) return;
        const active = compressor ??= create()
          .on("data", (chunk) => cancelled || controller.enqueue(chunk))
          .on("error", (error) => (stop(error), controller.error(error)));
        // Each write is flushed, so it always has output and the next pull follows.
        await new Promise((resolve) => batch ? active.write(batch, resolve) : active.once("end", resolve).end());
        if (!batch && !cancelled) controller.close();
      } catch (error) {
        stop(error);
        throw error;
      }
    },
    cancel: stop,
  }, { highWaterMark: 0 });
}

/** Joins the chunks that are ready together, since flushing after each small one would undo the compression. */
function batches(reader: ReadableStreamDefaultReader<Uint8Array | string>): () => Promise<Uint8Array | undefined> {
  const { Buffer } = builtin("buffer");
  const { setImmediate } = builtin("timers");
  let reading: ReturnType<typeof reader.read> | undefined;
  return async () => {
    const chunks: Uint8Array[] = [];
    let size = 0;
    let pause: Promise<undefined> | undefined;
    while (size < BATCH_BYTES) {
      reading ??= reader.read();
      // A read error is held until the next batch, so that the chunks before it are sent.
      const result = await (pause ? Promise.race([reading, pause]).catch(() => undefined) : reading);
      if (!result || result.done) break;
      reading = undefined;
      if (result.value.length === 0) continue;
      // A copy, as the source may use its buffer again for the next chunk.
      const chunk = Buffer.from(result.value);
      chunks.push(chunk);
      size += chunk.length;
      pause ??= new Promise((resolve) => setImmediate(resolve, undefined));
    }
    return chunks.length > 1 ? Buffer.concat(chunks) : chunks[0];
  };
}
