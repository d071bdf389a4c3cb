/**
 * Under crossws, Node hands over the raw socket of every request that has an `Upgrade` header. crossws would upgrade on
 * any 2xx, and lets the socket's errors end the process, so Psi manages the socket until a WebSocket route takes it.
 */
import { MESSAGE_MARGIN, type SocketEvents, type Upgrade } from "./types.ts";

/** `ws` queues a pong for each ping, whether or not the client reads. */
const MAX_UNREAD_PONGS = 1000;
/** The default message size limit of `ws`. An app may have given its server a different one. */
const WS_DEFAULT = 100 * 1024 * 1024;

/** The parts of a Node socket that Psi uses to answer on it. */
interface RawSocket {
  remoteAddress?: string;
  encrypted?: boolean;
  on(event: "error" | "end" | "close", listener: () => void): void;
  write(data: string | Uint8Array, encoding: "latin1", done: (error?: Error | null) => void): void;
  resume(): void;
  destroy(): void;
  resetAndDestroy(): void;
}

interface Peer {
  readonly websocket: { readonly bufferedAmount?: number; readonly _receiver?: { _maxPayload: number } };
  terminate(): void;
  send(data: string | Uint8Array): void;
  close(code: number, reason: string): void;
}

function upgradeSocket(request: Request): RawSocket | undefined {
  return (request as { runtime?: { node?: { upgrade?: { socket: RawSocket } } } }).runtime?.node?.upgrade?.socket;
}

/** Watches an upgrade request's socket. Returns a reason to refuse it if it has a body, which Node does not deliver. */
export function adoptSocket(request: Request, client: { abort(): void }): string | undefined {
  const socket = upgradeSocket(request);
  if (!socket) return undefined;
  socket.on("error", () => {});
  socket.on("close", () => client.abort());
  const { headers } = request;
  const hasBody = headers.has("transfer-encoding") || Number(headers.get("content-length")) > 0;
  return hasBody ? "A request with an Upgrade header cannot have a body here" : undefined;
}

/** The function that upgrades to a WebSocket, if crossws made the request. */
export function crosswsUpgrade(request: Request): Upgrade | undefined {
  return upgradeSocket(request) && upgrade;
}

function upgrade(events: SocketEvents, headers: Headers): Response {
  let unreadPongs = 0;
  return withCrosswsHooks({
    upgrade: () => ({ headers, protocol: events.protocol }),
    open(peer: Peer) {
      // The option of `ws` is for a whole server, and each route has its own limit.
      const receiver = peer.websocket._receiver;
      const limit = events.maxMessageBytes + MESSAGE_MARGIN;
      if (receiver) {
        receiver._maxPayload = receiver._maxPayload === WS_DEFAULT
          ? limit
          : Math.min(limit, receiver._maxPayload || limit);
      }
      events.opened({
        send: (data) => peer.send(data),
        close: (code, reason) => peer.close(code, reason),
        buffered: () => peer.websocket.bufferedAmount ?? 0,
        terminate: () => peer.terminate(),
      });
    },
    message: (_peer: Peer, { rawData }: { rawData: string | Uint8Array }) => events.received(rawData),
    ping(peer: Peer) {
      unreadPongs = peer.websocket.bufferedAmount ? unreadPongs + 1 : 0;
      if (unreadPongs > MAX_UNREAD_PONGS) peer.terminate();
    },
    error: (_peer: Peer, error: Error) =>
      /Max payload size/.test(error.message) ? events.overflowed() : events.broke(error),
    close: (_peer: Peer, { code, reason }: { code: number; reason: string }) => events.closed(code, reason),
  });
}

/** Closes the connection of a request whose raw socket crossws holds. */
export function cutUpgradeSocket(request: Request): void {
  upgradeSocket(request)?.destroy();
}

/** Writes an ordinary response to an upgrade request's raw socket. Other requests' responses are returned unchanged. */
export function declineUpgrade(response: Response, request: Request): Response {
  const socket = upgradeSocket(request);
  return socket
    ? withCrosswsHooks({ upgrade: () => send(response, socket).then(() => ({ handled: true })) })
    : response;
}

function withCrosswsHooks(crossws: object): Response {
  return Object.assign(new Response(null), { crossws });
}

async function send({ status, statusText, headers, body }: Response, socket: RawSocket): Promise<void> {
  const write = (data: string | Uint8Array) =>
    new Promise<void>((resolve, reject) => socket.write(data, "latin1", (error) => error ? reject(error) : resolve()));
  const reader = body?.getReader();
  const cancel = () => void reader?.cancel().catch(() => {});
  socket.on("close", cancel);
  // The socket must be read, or the client's leaving goes unnoticed.
  socket.on("end", () => socket.destroy());
  socket.resume();
  try {
    const lines = [...headers].map(([name, value]) => `${name}: ${value}\r\n`);
    await write(`HTTP/1.1 ${status} ${statusText}\r\n${lines.join("")}connection: close\r\n\r\n`);
    for (let step; (step = await reader?.read()) && !step.done;) await write(step.value);
    socket.destroy();
  } catch {
    cancel();
    // The body ends where the connection does, so only a reset tells the client that it is not whole.
    if (socket.remoteAddress && !socket.encrypted) socket.resetAndDestroy();
    else socket.destroy();
  }
}
