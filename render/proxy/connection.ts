/** A socket to an upstream, with promises for reads and writes. Destroying it settles them, whatever events follow. */
import type { Socket } from "node:net";
import { builtin, within } from "../../router/internal/mod.ts";
import { dial } from "./dial.ts";

/** Reading from the socket pauses while this many bytes are buffered. */
const READ_AHEAD = 64 * 1024;
const LINE_FEED = 10;
/** How long `confirmEnd` waits for its write. Bun 1.3 never finishes a write after the end. */
const PROBE_TIME = 100;

export class Connection {
  /** The total number of bytes received. */
  received = 0;
  /** Set while the connection is idle. It is called if data arrives, or the connection ends or fails. */
  onDisturbed: (() => void) | undefined;

  readonly #socket: Socket;
  readonly #chunks: Uint8Array[] = [];
  #unread = 0;
  #full = false;
  #connected = false;
  #ended = false;
  #failure: { readonly cause: unknown } | undefined;
  #waiting: (() => void)[] = [];

  constructor(url: URL) {
    const socket = this.#socket = dial(url, (error) => {
      if (error) return this.#fail(error);
      socket.setNoDelay(true).setKeepAlive(true, 60_000);
      this.#connected = true;
      this.#wake();
    });
    // Not pause() and resume(): on Deno 2.5 they can start two reads into one buffer.
    socket.on("readable", () => {
      this.#fill();
      this.#wake();
    });
    socket.on("end", () => {
      // Bun 1.3 reports an end when the socket is destroyed.
      this.#ended = !this.#failure;
      this.#wake();
    });
    socket.on("error", (error) => this.#fail(error));
    socket.on("close", () => this.#fail(new Error("The upstream closed the connection")));
  }

  get hasFailed(): boolean {
    return this.#failure !== undefined;
  }

  /** Whether the connection is open, with no unread data. */
  get isQuiet(): boolean {
    return this.#unread === 0 && !this.#ended && !this.#failure;
  }

  /** Reads up to `most` bytes. Returns `undefined` once the upstream has closed its side cleanly. */
  async read(most = Infinity): Promise<Uint8Array | undefined> {
    while (this.#chunks.length === 0) if (!await this.#more()) return undefined;
    return this.#take(most);
  }

  async readExactly(length: number): Promise<Uint8Array> {
    const bytes = new Uint8Array(length);
    for (let filled = 0; filled < length;) {
      const chunk = await this.read(length - filled) ?? cutShort();
      bytes.set(chunk, filled);
      filled += chunk.length;
    }
    return bytes;
  }

  /** A line in Latin-1, with its ending. */
  async readLine(most: number): Promise<string> {
    let line = "";
    while (!line.endsWith("\n")) {
      while (this.#chunks.length === 0) if (!await this.#more()) cutShort();
      const { buffer, byteOffset, length } = this.#take(this.#chunks[0].indexOf(LINE_FEED) + 1 || Infinity);
      if (line.length + length > most) throw new Error("The upstream's headers are too large");
      line += builtin("buffer").Buffer.from(buffer, byteOffset, length).toString("latin1");
    }
    return line;
  }

  /** Resolves once the bytes are sent. Nothing is written before the upstream's certificate has been checked. */
  async write(bytes: Uint8Array): Promise<void> {
    while (!this.#connected && !this.#failure) await this.#change();
    let written = false;
    if (!this.#failure) {
      this.#socket.write(bytes, (error) => {
        if (error) return this.#fail(error);
        written = true;
        this.#wake();
      });
    }
    while (!written) {
      if (this.#failure) throw this.#failure.cause;
      await this.#change();
    }
  }

  /** Throws if the end was really a reset, which Deno's TLS hides. Writing a blank line fails only after a reset. */
  confirmEnd(): Promise<void> {
    return this.#failure ? Promise.resolve() : within(PROBE_TIME, this.write(Uint8Array.of(13, LINE_FEED)), () => {});
  }

  /** Sets whether the connection keeps the process alive. */
  hold(held: boolean): void {
    if (held) this.#socket.ref();
    else this.#socket.unref();
  }

  /** Fails every read and write, from now on, with `cause`. */
  destroy(cause: unknown = new Error("The connection to the upstream was given up")): void {
    this.#chunks.length = this.#unread = 0;
    this.#ended = false;
    this.#fail(cause);
  }

  #fail(cause: unknown): void {
    this.#failure ??= { cause };
    // Deferred, since Bun 1.3 runs pending microtasks inside `destroy`, ahead of other listeners to the same abort.
    queueMicrotask(() => this.#socket.destroy());
    this.#wake();
  }

  #fill(): void {
    for (let chunk; !(this.#full = this.#unread >= READ_AHEAD) && !this.#failure && (chunk = this.#socket.read());) {
      this.received += chunk.length;
      this.#unread += chunk.length;
      this.#chunks.push(chunk);
    }
  }

  #take(most: number): Uint8Array {
    let chunk = this.#chunks[0];
    if (chunk.length <= most) this.#chunks.shift();
    else [chunk, this.#chunks[0]] = [chunk.subarray(0, most), chunk.subarray(most)];
    this.#unread -= chunk.length;
    if (this.#full) this.#fill();
    return chunk;
  }

  /** Waits for the socket's next event. Returns `false` if the upstream has already closed its side. */
  async #more(): Promise<boolean> {
    if (this.#ended) return false;
    if (this.#failure) throw this.#failure.cause;
    await this.#change();
    return true;
  }

  #change(): Promise<void> {
    return new Promise((resolve) => this.#waiting.push(resolve));
  }

  #wake(): void {
    for (const resolve of this.#waiting.splice(0)) resolve();
    if (!this.isQuiet) this.onDisturbed?.();
  }
}

export function cutShort(): never {
  throw new Error("The upstream closed the connection before its answer was whole");
}
