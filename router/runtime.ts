/** The one module that knows which runtime it is on, and what each does differently. */

/** The parts of Deno's global that Psi uses. */
export interface DenoGlobal {
  serve(
    options: { hostname: string; port: number; signal: AbortSignal; onListen(): void },
    handler: (request: Request, info: unknown) => Response | Promise<Response>,
  ): { addr: { port: number }; finished: Promise<void> };
  upgradeWebSocket(request: Request, options: { protocol?: string }): { socket: WebSocket; response: Response };
  open(path: string): Promise<{
    readable: ReadableStream<Uint8Array>;
    seek(offset: number, whence: 0): Promise<number>;
    close(): void;
  }>;
}

/** The parts of Bun's global that Psi uses. */
export interface BunGlobal {
  serve(options: object): { port: number; stop(closeConnections: boolean): Promise<void> };
  file(path: string): Blob;
  inspect(value: unknown): string;
  peek<T>(promise: Promise<T>): T | Promise<T>;
}

/** The second argument of `fetch`, as Deno, Bun and @hono/node-server each shape it. */
export interface ServerInfo {
  remoteAddr?: { transport: string; hostname?: string };
  url?: URL;
  requestIP?(request: Request): { address: string } | null;
  timeout?(request: Request, seconds: number): void;
  upgrade?(request: Request, options: { headers?: Headers; data: unknown }): boolean;
  incoming?: { socket?: NodeSocket };
}

interface NodeSocket {
  remoteAddress?: string;
  server?: { address(): unknown };
}

interface SrvxRequest {
  runtime?: { node?: { req?: { socket?: NodeSocket } } };
  ip?: string;
}

const globals = globalThis as { Deno?: DenoGlobal; Bun?: BunGlobal };

export const deno: DenoGlobal | undefined = globals.Deno;
export const bun: BunGlobal | undefined = globals.Bun;

/** Bun vets the Host header before it builds `request.url`. The others paste it in, or hide that it was bad. */
export const vetsHost: boolean = bun !== undefined;

/** Deno and Bun log a response body that fails. Node's adapters only drop the connection. */
export const logsBodyFailures: boolean = deno !== undefined || bun !== undefined;

/** The socket's address as the server gives it. `request` must be the server's own object. */
export function socketAddress(request: Request, runtime: unknown): string | undefined {
  const info = runtime as ServerInfo | undefined;
  try {
    return info?.remoteAddr?.hostname ?? info?.requestIP?.(request)?.address ??
      nodeSocket(request, info)?.remoteAddress ?? (request as SrvxRequest).ip;
  } catch {
    return undefined; // Deno throws once the response is over.
  }
}

/** Whether the request came over a Unix socket, which has no address. */
export function isUnixSocket(request: Request, runtime: unknown): boolean {
  const info = runtime as ServerInfo | undefined;
  return info?.remoteAddr?.transport?.startsWith("unix") || info?.url?.protocol === "unix:" ||
    typeof nodeSocket(request, info)?.server?.address() === "string";
}

function nodeSocket(request: Request, info: ServerInfo | undefined): NodeSocket | undefined {
  return info?.incoming?.socket ?? (request as SrvxRequest).runtime?.node?.req?.socket;
}

/** Stops Bun from cutting this request's connection after ten silent seconds. */
export function liftIdleTimeout(request: Request, runtime: unknown): void {
  if (bun) (runtime as ServerInfo | undefined)?.timeout?.(request, 0);
}

/** Whether `Deno.serve` made the request. Its signal then aborts after a success too, and prints a notice if read. */
export function servedByDeno(runtime: unknown): boolean {
  return deno !== undefined && typeof runtime === "object" && runtime !== null && "completed" in runtime;
}

/** Fixed headers in the form that this runtime's `Response` takes fastest. */
export function reusableHeaders(headers: Record<string, string>): HeadersInit {
  return bun ? new Headers(headers) : headers;
}

/** The content codings that this runtime's `fetch` undoes, while it leaves `Content-Encoding` in place. */
export function fetchDecodes(coding: string): boolean {
  if (coding === "zstd") {
    const node = (globalThis as { process?: { versions?: { undici?: string } } }).process?.versions?.undici;
    return bun !== undefined || (!deno && parseInt(node ?? "0") >= 7);
  }
  return coding === "gzip" || coding === "br" || (!deno && (coding === "deflate" || coding === "x-gzip"));
}
