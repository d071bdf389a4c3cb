/** The cases where the size of a body is certain before it is read, so that nothing needs to count it. */
import type { Exchange } from "../exchange.ts";
import { bun, deno, servedByDeno, type ServerInfo } from "../runtime.ts";
import type { Bytes } from "./read.ts";

/** What the request says its size is: enough to refuse it, but not to trust it. */
export function declaredLength(request: Request): number | undefined {
  const header = request.headers.get("content-length");
  const length = header ? Number(header) : NaN;
  return length >= 0 ? length : undefined;
}

/** Whether a server has framed this very request by its Content-Length, if it has one. */
export function isFramedByServer(request: Request, { original, runtime }: Exchange): boolean {
  if (request !== original) return false;
  const info = runtime as ServerInfo | undefined;
  const served = servedByDeno(info) || info?.requestIP !== undefined || info?.incoming?.socket !== undefined ||
    (request as { runtime?: { node?: unknown } }).runtime?.node !== undefined;
  return served && !request.headers.has("transfer-encoding");
}

/** The runtime's own read, which has no limit. Bun can hand over a body that has arrived without a wait. */
export function readFramed(request: Request): Bytes | Promise<Bytes> {
  if (bun) {
    const reading = request.bytes();
    const bytes = bun.peek(reading);
    return bytes instanceof Uint8Array ? bytes : reading;
  }
  return deno ? request.bytes() : request.arrayBuffer().then((buffer) => new Uint8Array(buffer));
}

/** If Deno changes this, no text is found, and the body is counted like any other. */
interface DenoBody {
  streamOrStatic?: { body?: unknown; consumed?: boolean };
}

let innerSlot: symbol | null | undefined;

/** Takes the text that a request was built from in this process. Only Deno shows it. */
export function takeTextInMemory(request: Request): string | undefined {
  if (!deno) return undefined;
  if (innerSlot === undefined) {
    const symbols = Object.getOwnPropertySymbols(new Request("http://localhost"));
    innerSlot = symbols.find(({ description }) => description === "request") ?? null;
  }
  if (innerSlot === null) return undefined;
  const body = (request as unknown as Record<symbol, { body?: DenoBody } | undefined>)[innerSlot]?.body;
  const held = body?.streamOrStatic;
  if (typeof held?.body !== "string" || held.consumed !== false || held.body[0] === "\ufeff") return undefined;
  // The body is used up, so that a test sees what a server would.
  held.consumed = true;
  return held.body;
}
