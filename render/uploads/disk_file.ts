/** An upload on disk, as an ordinary `File`. */
import { builtin, deno } from "../../router/internal/mod.ts";

const CHUNK = 256 * 1024;

const paths = new WeakMap<Blob, string>();

/** Returns a function that makes `File`s which read their content from `path` on demand. */
export async function filesAt(path: string, size: number): Promise<(name: string, type: string) => File> {
  // Deno's `openAsBlob` reads the whole file into memory.
  const blob = deno ? undefined : await builtin("fs").openAsBlob(path);
  return (name, type) => {
    // Node 20 gets the size wrong past 4 GiB.
    const file = blob?.size === size ? new File([blob], name, { type }) : new DiskFile(path, 0, size, name, type);
    paths.set(file, path);
    return file;
  };
}

/** Returns an upload's path to the first caller only, so that two saved files are never hard links to one file. */
export function takePath(file: Blob): string | undefined {
  const path = paths.get(file);
  paths.delete(file);
  return path;
}

/** A `File` that reads from disk, for when the runtime's `openAsBlob` cannot be used. */
class DiskFile extends File {
  readonly #path: string;
  readonly #start: number;
  readonly #size: number;

  constructor(path: string, start: number, size: number, name: string, type: string) {
    super([], name, { type });
    this.#path = path;
    this.#start = start;
    this.#size = size;
  }

  override get size(): number {
    return this.#size;
  }

  override slice(start = 0, end: number = this.#size, type = ""): Blob {
    const size = this.#size;
    const [from, to] = [start, end].map((at) => Math.trunc(at) || 0)
      .map((at) => at < 0 ? Math.max(size + at, 0) : Math.min(at, size));
    return new DiskFile(this.#path, this.#start + from, Math.max(to - from, 0), "blob", type);
  }

  override stream(): ReadableStream<Uint8Array<ArrayBuffer>> {
    let at = 0;
    // Each read opens the file, so that a stream which is dropped holds no descriptor.
    const pull = async (source: ReadableStreamDefaultController) => {
      const length = Math.min(CHUNK, this.#size - at);
      if (length === 0) return source.close();
      source.enqueue(await this.#read(at, length));
      at += length;
    };
    return new ReadableStream({ pull }, { highWaterMark: 0 });
  }

  override bytes(): Promise<Uint8Array<ArrayBuffer>> {
    return this.#read(0, this.#size);
  }

  override async arrayBuffer(): Promise<ArrayBuffer> {
    return (await this.bytes()).buffer;
  }

  override async text(): Promise<string> {
    return new TextDecoder().decode(await this.bytes());
  }

  async #read(from: number, length: number): Promise<Uint8Array<ArrayBuffer>> {
    const handle = await builtin("fs").promises.open(this.#path);
    try {
      const bytes = new Uint8Array(length);
      for (let done = 0; done < length;) {
        const { bytesRead } = await handle.read(bytes, done, length - done, this.#start + from + done);
        if (bytesRead === 0) throw new Error(`Cannot read the upload ${this.#path}: it has become shorter`);
        done += bytesRead;
      }
      return bytes;
    } finally {
      await handle.close();
    }
  }
}
