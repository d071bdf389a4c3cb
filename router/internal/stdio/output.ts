/** Prints log lines, so that a closed, full or unread stdout or stderr cannot end a server or fill its memory. */
import { bun, deno } from "../host.ts";

/** The most bytes that may be buffered for one stream. */
const MAX_BACKLOG = 8 * 1024 * 1024;

/** Takes the place of a console method that would block. */
export interface Queue {
  /** The number of bytes that are buffered, and not yet written. */
  readonly backlog: number;
  add(line: string): void;
}

/** The parts of Node's `process.stdout` that are used here. */
interface NodeStream {
  readonly writableLength: number;
  readonly errored?: Error | null;
  on?(event: "error", listener: () => void): void;
}

/** Node's console buffers what its reader has not taken. Deno's and Bun's block the process instead. */
export const consoleBlocks: boolean = (deno ?? bun) !== undefined;

/** stdout or stderr. A line that cannot be written is dropped and counted. */
export class Output {
  readonly name: "stdout" | "stderr";
  readonly method: "log" | "error";
  #nodeStream: NodeStream | undefined;
  #queue: Queue | undefined;
  /** The console method for which the queue stands in. */
  #replaced: unknown;
  #dropped = 0;

  constructor(name: "stdout" | "stderr", method: "log" | "error") {
    this.name = name;
    this.method = method;
  }

  get backlog(): number {
    return this.#queue?.backlog ?? this.#nodeStream?.writableLength ?? 0;
  }

  print(line: string): void {
    if (!consoleBlocks) this.#nodeStream ??= this.#listenForErrors();
    if (this.backlog > MAX_BACKLOG) return this.countDropped(1, "its reader is too slow");
    if (console[this.method] === this.#replaced) return this.#queue!.add(line);
    try {
      console[this.method]("%s", line);
    } catch (error) {
      return this.countDropped(1, String(error));
    }
    if (this.#nodeStream?.errored) this.countDropped(1, String(this.#nodeStream.errored));
    else if (this.#dropped > 0 && this.backlog === 0) this.reportDropped();
  }

  /** Sends lines to `queue`, for as long as nothing replaces the console's method. */
  useQueue(queue: Queue): void {
    this.#queue = queue;
    this.#replaced = console[this.method];
  }

  countDropped(lines: number, reason: string): void {
    const isFirst = this.#dropped === 0;
    this.#dropped += lines;
    if (isFirst && this !== stderr) stderr.print(`Cannot write to ${this.name}, so log lines are dropped: ${reason}`);
  }

  reportDropped(): void {
    const count = this.#dropped;
    this.#dropped = 0;
    if (count > 0) stderr.print(`Log lines that could not be written to ${this.name}: ${count}`);
  }

  /** Node ends the process if the stream emits an error and has no listener. */
  #listenForErrors(): NodeStream | undefined {
    const stream = (globalThis as { process?: Record<Output["name"], NodeStream | undefined> }).process?.[this.name];
    stream?.on?.("error", () => {});
    return stream;
  }
}

export const stdout: Output = /* @__PURE__ */ new Output("stdout", "log");
export const stderr: Output = /* @__PURE__ */ new Output("stderr", "error");
