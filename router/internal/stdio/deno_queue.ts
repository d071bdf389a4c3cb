import type { Output } from "./output.ts";
import { EXIT_TIME, pause, RetryingQueue } from "./retrying_queue.ts";

/** A write of up to this many bytes to a pipe is atomic, so the lines of several workers do not mix. */
const ATOMIC_WRITE = 4096;
const MAX_PENDING_WRITES = 64;
/** Small writes are slow on Deno. Past this backlog, use large writes, even though workers' lines may then mix. */
const LARGE_BACKLOG = 1024 * 1024;
const LARGE_WRITE = 64 * 1024;

/** `Deno.stdout` or `Deno.stderr`. Each call returns the number of bytes written. */
export interface DenoStream {
  write(bytes: Uint8Array): Promise<number>;
  writeSync(bytes: Uint8Array): number;
}

/** Leaves waiting for the reader to Deno's threads. A non-blocking descriptor would make `console.log` throw. */
export class DenoQueue extends RetryingQueue {
  readonly #stream: DenoStream;
  /** The batches that have been passed to Deno, which writes them one after another. */
  readonly #pending = new Set<Uint8Array>();
  #lastProgress = 0;

  constructor(output: Output, stream: DenoStream) {
    super(output, (bytes) => stream.writeSync(bytes));
    this.#stream = stream;
  }

  override clear(reason: string): void {
    this.waiting.push(...this.#pending);
    this.#pending.clear();
    super.clear(reason);
  }

  protected override writeRest(): void {
    // A synchronous write blocks, so try it only if the reader has made progress recently.
    if (this.#pending.size === 0 || performance.now() - this.#lastProgress > EXIT_TIME) return;
    // Give a thread time to finish the first pending write. The others would never start, so write them here.
    pause();
    this.waiting.unshift(...[...this.#pending].slice(1));
    super.writeRest();
  }

  protected override async drain(): Promise<void> {
    this.isWriting = true;
    this.#lastProgress = performance.now();
    while (this.waiting.length > 0) {
      const size = this.backlog > LARGE_BACKLOG ? LARGE_WRITE : ATOMIC_WRITE;
      await Promise.all(takeBatches(this.waiting, size).map((batch) => this.#write(batch)));
    }
    this.isWriting = false;
  }

  async #write(batch: Uint8Array): Promise<void> {
    this.#pending.add(batch);
    try {
      for (let count = 0; count < batch.length;) count += await this.#stream.write(batch.subarray(count));
      this.#lastProgress = performance.now();
      if (this.#pending.delete(batch)) this.written(batch.length);
    } catch (error) {
      if (this.#pending.delete(batch)) this.lose(batch, String(error));
    }
  }
}

/** Takes lines off the front of the list, and joins them into batches of up to `size` bytes. */
function takeBatches(lines: Uint8Array[], size: number): Uint8Array[] {
  const batches: Uint8Array[] = [];
  let taken = 0;
  while (taken < lines.length && batches.length < MAX_PENDING_WRITES) {
    const batch = new Uint8Array(Math.max(size, lines[taken].length));
    let length = 0;
    for (; taken < lines.length && length + lines[taken].length <= batch.length; length += lines[taken++].length) {
      batch.set(lines[taken], length);
    }
    batches.push(batch.subarray(0, length));
  }
  lines.splice(0, taken);
  return batches;
}
