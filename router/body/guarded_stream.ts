import { type Bytes, toBytes } from "../internal/bytes.ts";
import { droppedBodyError, type UnreadBody } from "../runtime/types.ts";
import { stopReading } from "./read.ts";

export type BodyStream = NonNullable<Request["body"]>;

export interface Guard {
  /** With "bytes", the stream accepts BYOB readers, as a server's own stream does. */
  readonly type?: "bytes";
  /** Wraps each wait for a chunk. */
  wait?<T>(reading: Promise<T>): Promise<T>;
  /** Called with the size of each chunk. Throw to fail the stream. */
  accept(size: number): void;
  onEnd?(): void;
}

/**
 * Wraps a request's body in a stream that Psi can fail while the app holds its reader. It reads from the source only on
 * demand, so the time that the app spends elsewhere does not count against the client.
 */
export class GuardedStream implements UnreadBody {
  readonly stream: BodyStream;
  readonly #source: BodyStream;
  readonly #guard: Guard;
  #controller!: ReadableStreamDefaultController<Bytes> & Partial<Pick<ReadableByteStreamController, "byobRequest">>;
  #reader: ReadableStreamDefaultReader<Bytes> | undefined;
  #isOver = false;

  constructor(source: BodyStream, guard: Guard) {
    this.#source = source;
    this.#guard = guard;
    this.stream = new ReadableStream({
      type: guard.type as undefined,
      start: (controller) => void (this.#controller = controller),
      pull: () => this.#pull(),
      cancel: () => this.stop(),
    }, { highWaterMark: 0 });
  }

  get isHeld(): boolean {
    return this.stream.locked && !this.#isOver;
  }

  /** Locks the source. Until it is locked, a server may discard the body by itself. */
  lock(): ReadableStreamDefaultReader<Bytes> {
    return this.#reader ??= this.#source.getReader();
  }

  drop(): void {
    if (this.#isOver) return;
    this.#controller.error(droppedBodyError());
    this.stop();
  }

  stop(): void {
    if (this.#end()) stopReading(this.lock());
  }

  #end(): boolean {
    if (this.#isOver) return false;
    this.#guard.onEnd?.();
    return this.#isOver = true;
  }

  async #pull(): Promise<void> {
    const [guard, reader] = [this.#guard, this.lock()];
    for (let step; !(step = await (guard.wait?.(reader.read()) ?? reader.read())).done;) {
      const chunk = toBytes(step.value);
      if (chunk.length === 0) continue;
      guard.accept(chunk.length);
      // A byte stream detaches each chunk's buffer, and Node's chunks share a pooled buffer, so copy them.
      return this.#controller.enqueue(guard.type ? new Uint8Array(chunk) : chunk);
    }
    if (!this.#end()) return;
    this.#controller.close();
    this.#controller.byobRequest?.respond(0);
  }
}
