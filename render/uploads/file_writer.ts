import type { FileHandle } from "node:fs/promises";
import { builtin } from "../../router/internal/mod.ts";

/** Each write is a trip through the thread pool, so the buffer doubles each time it fills, up to `MAX_BUFFER`. */
const FIRST_BUFFER = 64 * 1024;
const MAX_BUFFER = 1024 * 1024;

/** Writes files one after another. It fills one buffer while the other is written, and waits when both are full. */
export class FileWriter {
  #handle: FileHandle | undefined;
  #size = FIRST_BUFFER;
  #filling: Uint8Array | undefined;
  #spare: Uint8Array | undefined;
  #filled = 0;
  #writing: Promise<void> | undefined;

  async open(path: string): Promise<void> {
    this.#handle = await builtin("fs").promises.open(path, "wx");
  }

  async write(bytes: Uint8Array): Promise<void> {
    for (let at = 0; at < bytes.length;) {
      if (this.#filling?.length !== this.#size) this.#filling = new Uint8Array(this.#size);
      const taken = bytes.subarray(at, at += this.#size - this.#filled);
      this.#filling.set(taken, this.#filled);
      if ((this.#filled += taken.length) < this.#size) continue;
      await this.#flush();
      this.#size = Math.min(2 * this.#size, MAX_BUFFER);
    }
  }

  async finish(): Promise<void> {
    if (this.#filled > 0) await this.#flush();
    await this.#writing;
    await this.close();
  }

  /** Closes the file, whether or not all of it has been written. */
  async close(): Promise<void> {
    const handle = this.#handle;
    this.#handle = undefined;
    await this.#writing?.catch(() => {});
    await handle?.close();
  }

  async #flush(): Promise<void> {
    await this.#writing;
    this.#writing = writeAll(this.#handle!, this.#filling!.subarray(0, this.#filled));
    // The next flush, or `finish`, throws this write's error.
    this.#writing.catch(() => {});
    [this.#filling, this.#spare, this.#filled] = [this.#spare, this.#filling, 0];
  }
}

/** One `write` may take only some of the bytes. */
export async function writeAll(handle: FileHandle, bytes: Uint8Array): Promise<void> {
  for (let done = 0; done < bytes.length;) done += (await handle.write(bytes, done, bytes.length - done)).bytesWritten;
}
