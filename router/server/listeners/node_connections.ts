/** The deadlines and bounds that `node:http` lacks. One timer looks at every connection. */
import type { IncomingMessage, Server, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import type { Settings } from "../options/settings.ts";

/** How many pipelined requests may wait on one connection. */
const MAX_PIPELINED = 1000;

/** A connection that has had a request. */
interface Reused {
  /** The latest request. */
  request: IncomingMessage;
  /** How many responses have yet to be sent. */
  pending: number;
  /** The socket's `bytesRead` when it was first seen idle between two requests. */
  readWhenIdle: number | undefined;
  /** Milliseconds since bytes began to arrive that have not yet formed a request's headers. */
  heading: number;
}

/** libuv's counters. The socket's own counters show no progress until a whole write is over. */
interface Handle {
  readonly bytesWritten: number;
  readonly writeQueueSize: number;
}

export class NodeConnections {
  readonly #settings: Settings;
  readonly #tick: number;
  readonly #timer: ReturnType<typeof setInterval>;
  /** Each TCP socket, with how many bytes it has sent, and for how long that number has not changed. */
  readonly #sockets = new Map<Socket, { sent: number; stalled: number }>();
  /** The TLS sockets. With TLS, each TCP socket has one on top. */
  readonly #decrypted = new Set<Socket>();
  readonly #reused = new Map<Socket, Reused>();

  constructor(server: Server, settings: Settings) {
    this.#settings = settings;
    this.#tick = Math.ceil(Math.min(1000, settings.headerTimeout / 4, settings.sendTimeout / 4));
    this.#timer = setInterval(() => this.#check(), this.#tick);
    (this.#timer as { unref?(): void }).unref?.();
    server.on("connection", (socket: Socket) => {
      this.#sockets.set(socket.once("close", () => this.#sockets.delete(socket)), { sent: 0, stalled: 0 });
    });
    server.on("secureConnection", (socket: Socket) => {
      this.#decrypted.add(socket.once("close", () => this.#decrypted.delete(socket)));
    });
    server.prependListener("request", (request, response) => this.#begin(request, response));
    server.prependListener("upgrade", (request) => this.#reused.delete(request.socket));
  }

  get size(): number {
    return this.#sockets.size;
  }

  isSending(): boolean {
    return [...this.#sockets.keys()].some((socket) => unsentBy(socket) > 0);
  }

  /** Browsers open connections that they never use, and Node does not count those as idle. */
  closeUnused(): void {
    for (const socket of [...this.#sockets.keys(), ...this.#decrypted]) if (socket.bytesRead === 0) socket.destroy();
  }

  /** Node's own `closeAllConnections` skips upgraded sockets. */
  closeAll(): void {
    clearInterval(this.#timer);
    for (const socket of this.#sockets.keys()) socket.destroy();
  }

  #begin(request: IncomingMessage, response: ServerResponse): void {
    const { socket } = request;
    if (socket.destroyed) return;
    if (!this.#reused.has(socket)) socket.once("close", () => this.#reused.delete(socket));
    const connection = this.#reused.get(socket) ?? { request, pending: 0, readWhenIdle: undefined, heading: 0 };
    this.#reused.set(socket, Object.assign(connection, { request, readWhenIdle: undefined, heading: 0 }));
    if (++connection.pending > MAX_PIPELINED) socket.destroy();
    response.once("finish", () => {
      if (--connection.pending > 0) return;
      if (request.complete) connection.readWhenIdle = socket.bytesRead;
      else limitUnreadBody(request, socket, this.#settings);
    });
  }

  #check(): void {
    const { sendTimeout, headerTimeout } = this.#settings;
    for (const [socket, progress] of this.#sockets) {
      const unsent = unsentBy(socket);
      const sent = (handleOf(socket)?.bytesWritten ?? 0) - unsent;
      progress.stalled = unsent > 0 && sent === progress.sent ? progress.stalled + this.#tick : 0;
      progress.sent = sent;
      if (progress.stalled > sendTimeout) socket.destroy();
    }
    // Blank lines restart Node's idle timer, and never start its timer for headers.
    for (const [socket, connection] of this.#reused) {
      if (connection.pending > 0 || !connection.request.complete) continue;
      if (socket.bytesRead > (connection.readWhenIdle ??= socket.bytesRead)) connection.heading += this.#tick;
      if (connection.heading > headerTimeout + this.#tick) socket.destroy();
    }
  }
}

function handleOf(socket: Socket): Handle | null | undefined {
  return (socket as { _handle?: Handle | null })._handle;
}

function unsentBy(socket: Socket): number {
  return handleOf(socket)?.writeQueueSize ?? socket.writableLength;
}

/** Puts a deadline on a body's unread rest, which Node would go on discarding however slowly the client sends it. */
function limitUnreadBody(request: IncomingMessage, socket: Socket, settings: Settings): void {
  const check = (before: number) =>
    request.complete || socket.destroyed || setTimeout(() => {
      const isSlow = socket.bytesRead - before < settings.minBodyRate * settings.bodyTimeout / 1000;
      if (!request.complete && isSlow && !socket.isPaused()) socket.destroy();
      else check(socket.bytesRead);
    }, settings.bodyTimeout).unref();
  check(socket.bytesRead);
}
