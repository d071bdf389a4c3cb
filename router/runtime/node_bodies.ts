/** Node stops reading a connection once a partly read body is abandoned, so the next request on it would hang. */
import { ownBodyOf } from "./serve_note.ts";
import { nodeMessages } from "./connection_info.ts";
import type { UnreadBody } from "./types.ts";

/** A browser shows no answer until its upload is read. After dropping this many bytes, close the connection instead. */
const MAX_DROPPED_BYTES = 64 * 1024 * 1024;

interface Socket {
  resume(): void;
  destroySoon(): void;
}

/** The parts of Node's IncomingMessage that are used here. */
interface Incoming {
  readonly httpVersionMajor: number;
  readonly complete: boolean;
  readonly destroyed: boolean;
  readonly readableFlowing: boolean | null;
  socket: Socket | null;
  push(chunk: Uint8Array | null): boolean;
  pause(): void;
  destroy(error?: unknown): unknown;
  once(event: "close", listener: () => void): void;
}

interface Outgoing {
  readonly socket: Socket | null;
  prependOnceListener(event: "finish", listener: () => void): void;
}

export function onUnreadBody(request: Request, server: unknown, callback: (rest: UnreadBody) => void): void {
  const { req, res } = (nodeMessages(request, server) ?? {}) as { req?: Incoming; res?: Outgoing };
  if (!res || req?.httpVersionMajor !== 1 || req.complete) return;
  // Runs before the listener of @hono/node-server, which would close the connection after half a second.
  res.prependOnceListener("finish", () => {
    const socket = req.socket ?? res.socket;
    // Node itself discards a body that nothing has begun to read.
    if (!socket || req.complete || (req.readableFlowing === null && !req.destroyed)) return;
    if (req.destroyed) return passOver(req, socket);
    req.once("close", () => passOver(req, socket));
    callback({
      isHeld: ownBodyOf(request)?.locked ?? true,
      drop() {
        if (req.complete) return;
        // Detach the socket first, or destroying the request would destroy the socket too.
        req.socket = null;
        req.destroy();
      },
    });
  });
}

function passOver(req: Incoming, socket: Socket): void {
  if (req.complete) return;
  let dropped = 0;
  // Node's parser hands each chunk to `push`, and keeps reading while that gives true.
  req.push = (chunk) => {
    if ((dropped += chunk?.length ?? 0) <= MAX_DROPPED_BYTES) return true;
    socket.destroySoon();
    return false;
  };
  socket.resume();
}

/**
 * Adapters for `node:http` make the body with `Readable.toWeb`, whose cancel destroys the request. If a read has just
 * resumed the request, its buffered data still flows into the closed stream, and the error ends the process. So the
 * request is paused before it is destroyed. Deno and Bun can run these adapters too.
 */
export function makeCancelSafe(request: Request, server: unknown): undefined {
  const req = nodeMessages(request, server)?.req as Incoming | undefined;
  if (typeof req?.pause !== "function" || request.method === "GET" || request.method === "HEAD") return;
  if (!Object.hasOwn(req, "destroy")) req.destroy = pauseAndDestroy;
}

function pauseAndDestroy(this: Incoming, error?: unknown): unknown {
  this.pause();
  return (Object.getPrototypeOf(this) as Incoming).destroy.call(this, error);
}
