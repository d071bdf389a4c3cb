import type { Params } from "../match/params.ts";
import type { AnyProvider, Context, Schema } from "../types.ts";

/** The server's end of a WebSocket. */
export interface Socket {
  /** The subprotocol that was agreed on, or `""`. */
  readonly protocol: string;
  /** Bytes that `send` has queued, and that have not yet gone to the network. */
  readonly bufferedAmount: number;
  /** Sends text or binary data. It does nothing once the socket is closing. */
  send(data: string | ArrayBuffer | ArrayBufferView): void;
  /** Starts to close the socket, with code 1000 unless told otherwise. */
  close(code?: number, reason?: string): void;
}

/** Why a socket closed. */
export interface CloseInfo {
  /** The close code of RFC 6455. */
  readonly code: number;
  /** The text that came with it. */
  readonly reason: string;
}

/** Who may connect to a WebSocket route, and how much they may send. */
export interface SocketLimits {
  /** Other origins whose pages may connect, or a test for them. The route's own host always may. */
  readonly origins?: readonly string[] | ((origin: string) => boolean);
  /** The subprotocols on offer, best first. */
  readonly protocols?: readonly string[];
  /**
   * A larger message closes the socket with 1009.
   * @default 1 MiB
   */
  readonly maxMessageBytes?: number;
  /**
   * A client that leaves more than this unread is closed with 1008.
   * @default 8 MiB
   */
  readonly maxBufferedBytes?: number;
}

/** A WebSocket route's hooks and limits. A hook that fails closes its socket with 1011. */
export interface WebSocketOptions<
  P = Params,
  I = unknown,
  out Needs extends AnyProvider = never,
  Message = string | Uint8Array,
> extends SocketLimits {
  /** Each message must be JSON text that passes this schema. Anything else closes the socket with 1003 or 1007. */
  readonly schema?: Schema<Message>;
  /** Makes each call of `message` wait for the one before. A client that gets too far ahead is closed with 1008. */
  readonly serial?: boolean;
  /** A client that sends more is closed with 1008. It may send one second's worth of messages in a burst. */
  readonly maxMessagesPerSecond?: number;
  /** Called when the socket is ready. */
  open?(socket: Socket, ctx: Context<P, I, Needs>): unknown;
  /** Called for each message, with the output of `schema`, or else a string for text and bytes for binary data. */
  message?(socket: Socket, data: NoInfer<Message>, ctx: Context<P, I, Needs>): unknown;
  /** Called once, when the socket has closed and `ctx.signal` has aborted. */
  close?(socket: Socket, info: CloseInfo, ctx: Context<P, I, Needs>): unknown;
  /** Called when a hook or the connection fails. Without it, a hook's failure is logged. */
  error?(socket: Socket, error: unknown, ctx: Context<P, I, Needs>): unknown;
}

/** What `Bun.serve` needs as its `websocket` option. */
export interface BunWebSocketHandler {
  /** Called by Bun. */
  open(socket: unknown): void;
  /** Called by Bun. */
  message(socket: unknown, data: string | Uint8Array): void;
  /** Called by Bun. */
  close(socket: unknown, code: number, reason: string): void;
}
