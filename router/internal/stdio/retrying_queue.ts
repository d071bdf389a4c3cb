import process from "node:process";
import { toBytes } from "../bytes.ts";
import type { Output, Queue } from "./output.ts";

const RETRY_INTERVAL = 5;
/** How long `process.exit` waits for a reader. */
export const EXIT_TIME = 250;

const NEWLINE = 10;

/** Writes at once if the descriptor takes the line, and otherwise tries again later. The descriptor must not block. */
export class RetryingQueue implements Queue {
  backlog = 0;
  protected readonly output: Output;
  protected waiting: Uint8Array[] = [];
  protected isWriting = false;
  readonly #writeSync: (bytes: Uint8Array) => number;
  #watchesExit = false;

  constructor(output: Output, writeSync: (bytes: Uint8Array) => number) {
    this.output = output;
    this.#writeSync = writeSync;
  }

  add(line: string): void {
    const bytes = toBytes(`${line}\n`);
    this.waiting.push(bytes);
    this.backlog += bytes.length;
    if (!this.isWriting) this.drain();
    // The listener is added late, because `bun --hot` makes a new queue at every reload.
    if (this.isWriting && !this.#watchesExit) process.on("exit", () => this.writeRest());
    this.#watchesExit ||= this.isWriting;
  }

  /** Drops the buffered lines. */
  clear(reason: string): void {
    for (const bytes of this.waiting.splice(0)) this.lose(bytes, reason);
  }

  /** Called as the process exits, when nothing asynchronous runs any more. */
  protected writeRest(): void {
    for (const start = performance.now(); !this.#writeWaiting() && performance.now() - start < EXIT_TIME;) pause();
  }

  protected drain(): void {
    this.isWriting = true;
    if (this.#writeWaiting()) this.isWriting = false;
    else setTimeout(() => this.drain(), RETRY_INTERVAL);
  }

  protected written(count: number): void {
    this.backlog -= count;
    if (this.backlog === 0) this.output.reportDropped();
  }

  protected lose(bytes: Uint8Array, reason: string): void {
    this.backlog -= bytes.length;
    this.output.countDropped(bytes.filter((byte) => byte === NEWLINE).length, reason);
  }

  /** Writes the buffered lines. Returns whether the buffer is now empty. */
  #writeWaiting(): boolean {
    try {
      for (let bytes; (bytes = this.waiting[0]);) {
        const count = this.#writeSync(bytes);
        if (count < bytes.length) this.waiting[0] = bytes.subarray(count);
        else this.waiting.shift();
        this.written(count);
      }
    } catch (error) {
      if ((error as { code?: string }).code === "EAGAIN") return false;
      this.clear(String(error));
    }
    return true;
  }
}

/** Blocks for a moment. */
export function pause(): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RETRY_INTERVAL);
}
