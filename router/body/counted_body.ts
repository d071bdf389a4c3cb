import { droppedBodyError, type UnreadBody } from "../runtime/types.ts";
import { type Bytes, stopReading, toBytes } from "./read.ts";

interface Limit {
  readonly limit: number;
  refuse(): Error;
}

/** A request's stream, made to fail past a limit that may still change. */
export class CountedBody implements UnreadBody {
  readonly stream: ReadableStream<Uint8Array>;
  readonly #reader: ReadableStreamDefaultReader<Bytes>;
  #controller!: ReadableStreamDefaultController<Uint8Array>;
  #isStopped = false;

  constructor(body: ReadableStream<Bytes>, bound: Limit) {
    const reader = this.#reader = body.getReader();
    let size = 0;
    this.stream = new ReadableStream({
      start: (controller) => void (this.#controller = controller),
      pull: async (controller) => {
        const { done, value } = await reader.read();
        if (done) return controller.close();
        const chunk = toBytes(value);
        size += chunk.length;
        if (size <= bound.limit) return controller.enqueue(chunk);
        this.#stop();
        throw bound.refuse();
      },
      cancel: () => this.#stop(),
    }, { highWaterMark: 0 });
  }

  get isHeld(): boolean {
    return this.stream.locked && !this.#isStopped;
  }

  drop(): void {
    this.#controller.error(droppedBodyError());
    this.#stop();
  }

  #stop(): void {
    this.#isStopped = true;
    stopReading(this.#reader);
  }
}
