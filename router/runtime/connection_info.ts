/** Finds each server's connection details by the shape of its objects, since adapters run on several runtimes. */

/** The second argument of `fetch`, as Deno, Bun and @hono/node-server each shape it. */
interface ServerInfo {
  remoteAddr?: { transport: string; hostname?: string };
  url?: URL;
  requestIP?(request: Request): { address: string } | null;
  incoming?: NodeMessage;
  outgoing?: NodeMessage;
}

interface NodeMessage {
  url?: string;
  socket?: NodeSocket | null;
}

interface NodeSocket {
  remoteAddress?: string;
  destroyed?: boolean;
  server?: { address(): unknown };
}

/** The request and the response of `node:http`. */
interface NodeMessages {
  req?: NodeMessage;
  res?: NodeMessage;
}

interface SrvxRequest {
  runtime?: { node?: NodeMessages };
  ip?: string;
}

/** The socket's address as the server gives it. `request` must be the server's own object. */
export function socketAddress(request: Request, server: unknown): string | undefined {
  const info = server as ServerInfo | undefined;
  try {
    return info?.remoteAddr?.hostname ?? info?.requestIP?.(request)?.address ??
      nodeSocket(request, info)?.remoteAddress ?? (request as SrvxRequest).ip;
  } catch {
    return undefined; // Deno throws once the response is over.
  }
}

/** Whether the request came over a Unix socket, which has no address. */
export function isUnixSocket(request: Request, server: unknown): boolean {
  const info = server as ServerInfo | undefined;
  return info?.remoteAddr?.transport?.startsWith("unix") || info?.url?.protocol === "unix:" ||
    typeof nodeSocket(request, info)?.server?.address() === "string";
}

/** The request target exactly as the client sent it, if the server is srvx. */
export function sentTarget(request: Request): string | undefined {
  return (request as SrvxRequest).runtime?.node?.req?.url;
}

export function isDenoServe(server: unknown): boolean {
  return typeof server === "object" && server !== null && "completed" in server;
}

/** Whether one of the known servers made the request, rather than some code in this process. */
export function cameFromServer(request: Request, server: unknown): boolean {
  const info = server as ServerInfo | undefined;
  return info?.requestIP !== undefined || isDenoServe(info) || nodeSocket(request, info) !== undefined;
}

/** Under `node:http`, whether the connection has closed. @hono/node-server 1 never aborts a signal first read later. */
export function isSocketClosed(request: Request, server: unknown): boolean | undefined {
  const info = server as ServerInfo | undefined;
  const isClosed = nodeSocket(request, info)?.destroyed;
  if (!isClosed || !info?.incoming) return isClosed;
  // A request made in this process has its own signal, even if it was passed along with a server's `info`.
  return Object.getOwnPropertySymbols(request).some((slot) => Reflect.get(request, slot) === info.incoming) ||
    undefined;
}

export function nodeMessages(request: Request, server: unknown): NodeMessages | undefined {
  const info = server as ServerInfo | undefined;
  return info?.incoming ? { req: info.incoming, res: info.outgoing } : (request as SrvxRequest).runtime?.node;
}

function nodeSocket(request: Request, info: ServerInfo | undefined): NodeSocket | undefined {
  const messages = nodeMessages(request, info);
  // Cancelling a body takes the socket off its request.
  return messages?.req?.socket ?? messages?.res?.socket ?? undefined;
}
