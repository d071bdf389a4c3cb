/** An in-process WebSocket, with no network connection. */
import type { SocketEvents } from "../runtime/types.ts";
import type { CloseInfo } from "../websocket/types.ts";
import { receiver } from "./events.ts";

/** The client's end of a WebSocket. Close it, or declare it with `await using`. */
export interface TestSocket {
  /** The subprotocol that was agreed on, or `""`. */
  readonly protocol: string;
  /** Resolves once either side has closed it. */
  readonly closed: Promise<CloseInfo>;
  /** Sends text or binary data. */
  send(data: string | Uint8Array): void;
  /** The next message, or `undefined` once the socket has closed. It rejects after ten seconds without either. */
  receive(): Promise<string | Uint8Array | undefined>;
  /** Closes it, with code 1000 unless told otherwise. */
  close(code?: number, reason?: string): Promise<void>;
  /** Closes it at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void>;
}

export function handshakeHeaders(protocols: readonly string[]): Record<string, string> {
  return {
    "connection": "Upgrade",
    "upgrade": "websocket",
    "sec-websocket-version": "13",
    "sec-websocket-key": btoa("a test's sockets"),
    ...protocols.length > 0 && { "sec-websocket-protocol": protocols.join(", ") },
  };
}

/** Opens the server's end. Messages that the test has not received count as buffered, as with a slow client. */
export function connect(server: SocketEvents): TestSocket {
  const unread: (string | Uint8Array)[] = [];
  const readers: ((message: string | Uint8Array | undefined) => void)[] = [];
  let unreadSize = 0;
  let isOpen = true;
  let onClosed: (info: CloseInfo) => void;
  const closed = new Promise<CloseInfo>((resolve) => onClosed = resolve);
  const copyOf = (data: string | Uint8Array) => typeof data === "string" ? data : new Uint8Array(data);

  async function close(code = 1000, reason = ""): Promise<void> {
    if (isOpen) {
      isOpen = false;
      // No runtime calls one hook inside another.
      await Promise.resolve();
      server.closed(code, reason);
      for (const reader of readers.splice(0)) reader(undefined);
      onClosed({ code, reason });
    }
    await closed;
  }

  server.opened({
    send(data) {
      if (readers.length > 0) return readers.shift()!(copyOf(data));
      unread.push(copyOf(data));
      unreadSize += data.length;
    },
    close,
    buffered: () => unreadSize,
  });
  return {
    protocol: server.protocol,
    closed,
    send(data) {
      if (typeof data !== "string" && !(data instanceof Uint8Array)) {
        throw new TypeError("Cannot send that on a WebSocket: it takes a string or a Uint8Array");
      }
      if (isOpen) server.received(copyOf(data));
    },
    receive: receiver("message", () => {
      unreadSize -= unread[0]?.length ?? 0;
      if (unread.length > 0 || !isOpen) return Promise.resolve(unread.shift());
      return new Promise<string | Uint8Array | undefined>((resolve) => readers.push(resolve));
    }),
    close,
    [Symbol.asyncDispose]: () => close(),
  };
}
