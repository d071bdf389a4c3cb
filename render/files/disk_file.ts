import type { FileHandle } from "node:fs/promises";
import { builtin, bun, type BunHost, deno, type DenoHost, Memo } from "../../router/internal/mod.ts";
import { fileStreams } from "../../router/runtime/native.ts";
import { isEmbedded, isSettled, type Stat } from "./disk.ts";
import type { Range } from "./range.ts";
import { bufferedFile, contentTag, type StoredFile } from "./store.ts";

/** A file up to this size is read at once, which is faster than any stream. */
export const SMALL_FILE = 64 * 1024;
const CHUNK_SIZE = 256 * 1024;

export function diskFile(path: string, info: Stat): StoredFile {
  const { size, modified } = info;
  // RFC 9110, section 8.8.2.1: `Last-Modified` must not be later than the response.
  const lastModified = modified < EARLIEST_REAL_TIME
    ? undefined
    : new Date(Math.min(modified, Date.now())).toUTCString();
  if (size <= SMALL_FILE) return { ...bufferedFile(builtin("fs").readFileSync(path)), modified, lastModified };
  return {
    size,
    etag: tagOfLarge(path, info),
    modified,
    lastModified,
    body: (range, ignoresRange) =>
      nativeBody(path, range, ignoresRange) ??
        // A file inside a compiled program cannot be opened, and is in memory anyway.
        (isEmbedded(info)
          ? builtin("fs").readFileSync(path).subarray(range?.start, range?.end)
          : readStream(path, range ?? { start: 0, end: size }, size)),
  };
}

/** A file, or a part of it, in a form that the server sends by itself. */
function nativeBody(path: string, range: Range | undefined, ignoresRange: boolean): Blob | ReadableStream | undefined {
  if (deno && !range) {
    // Deno sends this stream without entering JavaScript, and closes the file at its end or when it is cancelled.
    const { readable } = (deno as DenoHost & { openSync(path: string): { readable: ReadableStream } }).openSync(path);
    fileStreams.add(readable);
    return readable;
  }
  // Bun sends a `Bun.file` through the kernel, but also applies Range to it, whatever If-Range says.
  const file = ignoresRange ? undefined : (bun as BunHost & { file(path: string): Blob } | undefined)?.file(path);
  return range ? file?.slice(range.start, range.end) : file;
}

/** Opens the file only when it is first read, so a response that is dropped holds no descriptor. */
function readStream(path: string, { start, end }: Range, size: number): ReadableStream<Uint8Array> {
  let opening: Promise<FileHandle> | undefined;
  let closing: Promise<void> | undefined;
  let position = start;
  const close = () => closing ??= opening?.then((handle) => handle.close(), () => {});

  return new ReadableStream({
    async pull(controller) {
      try {
        const handle = await (opening ??= builtin("fs").promises.open(path));
        const chunk = new Uint8Array(Math.min(CHUNK_SIZE, end - position));
        const { bytesRead } = await handle.read(chunk, 0, chunk.length, position);
        if (closing) return;
        if (bytesRead === 0) throw new Error(`Cannot send ${path}: it shrank from ${size} bytes while it was read`);
        position += bytesRead;
        controller.enqueue(chunk.subarray(0, bytesRead));
        if (position < end) return;
        controller.close();
        await close();
      } catch (error) {
        await close();
        throw error;
      }
    },
    cancel: close,
  }, { highWaterMark: 0 });
}

/** Nix, buildpacks and npm give every file the same fixed time, which is earlier than this. */
const EARLIEST_REAL_TIME: number = Date.UTC(1990, 0);

const MAX_HASHED_BYTES = 32 * 1024 * 1024;
const MAX_REMEMBERED_TAGS = 10_000;
/** A write sets `mtime` and `ctime` at slightly different moments. This is the gap allowed, in milliseconds. */
const TOLERANCE = 2000;

const tags = /* @__PURE__ */ new Memo<string, string>(MAX_REMEMBERED_TAGS);

/** A large file's ETag. Size and `mtime` suffice, unless a tool has set `mtime`: other content may then share it. */
function tagOfLarge(path: string, info: Stat): string {
  const { size, modified, changed, inode } = info;
  const tagOf = (time: number) => `"${size.toString(36)}-${Math.floor(time).toString(36)}"`;
  if (modified >= EARLIEST_REAL_TIME && Math.abs(changed - modified) <= TOLERANCE) return tagOf(modified);
  if (size > MAX_HASHED_BYTES) return tagOf(changed);

  const version = `${inode} ${size} ${changed} ${path}`;
  const known = tags.get(version);
  const tag = known ?? contentTag(builtin("fs").readFileSync(path));
  return known || !isSettled(info, Date.now()) ? tag : tags.set(version, tag);
}
