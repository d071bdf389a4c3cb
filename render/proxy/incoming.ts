/** Reads an HTTP/1.1 response (RFC 9112). A response whose framing is ambiguous is refused. */
import { TOKEN } from "../../router/http/header_syntax.ts";
import { type Connection, cutShort } from "./connection.ts";

/** Also bounds a chunk's size line, and the trailers. */
const MAX_HEAD_BYTES = 64 * 1024;
const STATUS_LINE = /^HTTP\/1\.([01]) ([1-5]\d\d)(?: [^\r\n]*)?\r?\n$/;
const CHUNK_SIZE = /^0*([\da-f]{1,12})[ \t]*(?:;[^\r\n]*)?\r\n$/i;
export const FIELD_VALUE = /^[\t -~\x80-\xff]*$/;
export const LENGTH = /^\d{1,15}$/;

export interface Head {
  readonly status: number;
  readonly headers: Headers;
  /** For how many milliseconds the upstream will keep the connection open afterwards. */
  readonly keptFor: number;
}

/** A body's length, or how its end is marked. */
export type Framing = number | "chunks" | "close";

/** Reads the head of the final response, or of a 101. Skips other interim responses, which a Response cannot carry. */
export async function readHead(connection: Connection): Promise<Head> {
  while (true) {
    let line = await connection.readLine(MAX_HEAD_BYTES);
    // Some servers put a line ending after a body.
    if (isBlank(line)) line = await connection.readLine(MAX_HEAD_BYTES);
    const [, minor, code] = STATUS_LINE.exec(line) ?? malformed("status line");
    const headers = await readFields(connection);
    const status = Number(code);
    if (status >= 200 || status === 101) return { status, headers, keptFor: keptFor(headers, minor === "0") };
  }
}

async function readFields(connection: Connection): Promise<Headers> {
  const headers = new Headers();
  for (let room = MAX_HEAD_BYTES, line; !isBlank(line = await connection.readLine(room)); room -= line.length) {
    const colon = line.indexOf(":");
    const name = line.slice(0, colon);
    const value = line.slice(colon + 1, line.endsWith("\r\n") ? -2 : -1);
    if (colon === -1 || !TOKEN.test(name) || !FIELD_VALUE.test(value)) malformed("header");
    headers.append(name, value);
  }
  return headers;
}

function keptFor(headers: Headers, isOld: boolean): number {
  const options = headers.get("connection") ?? "";
  if (/\bclose\b/i.test(options) || (isOld && !/\bkeep-alive\b/i.test(options))) return 0;
  return 1000 * Number(/\btimeout=(\d+)/i.exec(headers.get("keep-alive") ?? "")?.[1] ?? Infinity);
}

export function framingOf(headers: Headers): Framing {
  const coding = headers.get("transfer-encoding")?.toLowerCase() ?? "identity";
  const length = headers.get("content-length");
  if (coding !== "identity") return coding === "chunked" && length === null ? "chunks" : malformed("Transfer-Encoding");
  if (length === null) return "close";
  return LENGTH.test(length) ? Number(length) : malformed("Content-Length");
}

/** Yields a body's chunks. Throws if the body is cut short. */
export async function* readBody(connection: Connection, framing: Framing): AsyncGenerator<Uint8Array, void> {
  if (framing === "close") {
    for (let chunk; (chunk = await connection.read());) yield chunk;
  } else if (framing === "chunks") {
    for (let size; (size = await readChunkSize(connection)) > 0;) {
      yield* readBody(connection, size);
      if (await connection.readLine(MAX_HEAD_BYTES) !== "\r\n") malformed("chunk");
    }
    await readFields(connection);
  } else {
    for (let left = framing; left > 0;) {
      const chunk = await connection.read(left) ?? cutShort();
      left -= chunk.length;
      yield chunk;
    }
  }
}

async function readChunkSize(connection: Connection): Promise<number> {
  const [, digits] = CHUNK_SIZE.exec(await connection.readLine(MAX_HEAD_BYTES)) ?? malformed("chunk");
  return parseInt(digits, 16);
}

function isBlank(line: string): boolean {
  return line === "\r\n" || line === "\n";
}

function malformed(part: string): never {
  throw new Error(`The upstream sent a bad ${part}`);
}
