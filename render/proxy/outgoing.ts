/** Writes an HTTP/1.1 request (RFC 9112). */
import { HttpError } from "../../mod.ts";
import { stopReading } from "../../router/body/read.ts";
import { TOKEN } from "../../router/http/header_syntax.ts";
import { builtin } from "../../router/internal/mod.ts";
import type { Connection } from "./connection.ts";
import { FIELD_VALUE, LENGTH } from "./incoming.ts";

export interface Outgoing {
  readonly url: URL;
  readonly method: string;
  readonly headers: Headers;
  readonly body: ReadableStream<Uint8Array> | null;
}

/** Sends the request, calling `onProgress` after each chunk of its body is sent. */
export type Send = (connection: Connection, onProgress: () => void) => Promise<void>;

type Reader = ReadableStreamDefaultReader<Uint8Array>;

export function isRead(method: string): boolean {
  return method === "GET" || method === "HEAD";
}

/** Chooses the request's framing. It reads the first chunk, to tell an empty body from one of undeclared length. */
export async function prepare(outgoing: Outgoing, signal: AbortSignal): Promise<Send> {
  const reader = outgoing.body?.getReader();
  // The client's connection stalls until the rest of its body is read or cancelled.
  const giveUp = (error: unknown): never => {
    if (reader) stopReading(reader);
    throw error;
  };
  const send = await frame(outgoing, reader, signal).catch(giveUp);
  return (connection, onProgress) => send(connection, onProgress).catch(giveUp);
}

async function frame(
  { url, method, headers }: Outgoing,
  reader: Reader | undefined,
  signal: AbortSignal,
): Promise<Send> {
  const first = reader && await unlessAborted(nextBytes(reader), signal);
  const declared = LENGTH.test(headers.get("content-length") ?? "") ? Number(headers.get("content-length")) : undefined;
  headers.delete("content-length");
  if (first && declared === undefined) headers.set("transfer-encoding", "chunked");
  else if (!isRead(method)) headers.set("content-length", String(first ? declared : 0));
  const head = encodeHead(method, url, headers);

  return async (connection, onProgress) => {
    await connection.write(head);
    if (!first) return;
    let sent = 0;
    for (let chunk: Uint8Array | undefined = first; chunk; chunk = await nextBytes(reader)) {
      // The upstream would read the excess as another request.
      if ((sent += chunk.length) > (declared ?? Infinity)) {
        throw new Error("The body is longer than its Content-Length");
      }
      await connection.write(declared === undefined ? encodeChunk(chunk) : chunk);
      onProgress();
    }
    if (declared === undefined) await connection.write(encodeChunk(new Uint8Array()));
    else if (sent < declared) throw new Error("The body is shorter than its Content-Length");
  };
}

/** Skips empty chunks, which would end a chunked body. Deno yields one for a request without a body. */
async function nextBytes(reader: Reader): Promise<Uint8Array | undefined> {
  while (true) {
    const { value } = await reader.read() as { value?: Uint8Array | string };
    if (value?.length !== 0) return typeof value === "string" ? new TextEncoder().encode(value) : value;
  }
}

function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    work.then(resolve, reject);
    signal.throwIfAborted();
    signal.addEventListener("abort", () => reject(signal.reason), { once: true });
  });
}

function encodeHead(method: string, url: URL, headers: Headers): Uint8Array {
  if (!TOKEN.test(method)) throw new HttpError(400, "The method is malformed");
  let head = `${method} ${url.pathname}${url.search} HTTP/1.1\r\nhost: ${url.host}\r\n`;
  for (const [name, value] of headers) {
    if (!FIELD_VALUE.test(value)) throw new HttpError(400, `The ${name} header has a character that HTTP forbids`);
    head += `${name}: ${value}\r\n`;
  }
  if (!headers.has("connection")) head += "connection: keep-alive\r\n";
  return builtin("buffer").Buffer.from(`${head}\r\n`, "latin1");
}

function encodeChunk(bytes: Uint8Array): Uint8Array {
  const { Buffer } = builtin("buffer");
  return Buffer.concat([Buffer.from(`${bytes.length.toString(16)}\r\n`), bytes, Buffer.from("\r\n")]);
}
