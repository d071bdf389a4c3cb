/** What the logger knows of a request, and the ways to write it on one line. */
import { escapeLog } from "../../router/http/escape.ts";

/** One finished request. Its secrets are redacted, but its text is raw: escape it if you write lines yourself. */
export interface LogEntry {
  /** When the request came, in Unix milliseconds. */
  readonly time: number;
  /** The method as the client sent it. */
  readonly method: string;
  /** The percent-encoded path and query. */
  readonly url: string;
  /** The pattern that matched, if one did. */
  readonly pattern: string | undefined;
  /** The response's status, or 499 if the client left before it. */
  readonly status: number;
  /** The size of the body as it was sent. */
  readonly bytes: number;
  /** Milliseconds until the end of the body. */
  readonly duration: number;
  /** Whether the client left, or the body failed, before the response's end. */
  readonly aborted: boolean;
  /** The client's address. */
  readonly ip: string | undefined;
  /** What `requestId` gave. */
  readonly id: string | undefined;
  /** The `Referer` header. */
  readonly referer: string | undefined;
  /** The `User-Agent` header. */
  readonly userAgent: string | undefined;
  /** The name and message of the error behind the response, or of the one that broke its body. */
  readonly error: string | undefined;
  /** The stacks and causes of the request's unexpected failures, if it had any. */
  readonly stack?: string;
  /** The request headers that the `headers` option names. */
  readonly headers: Readonly<Record<string, unknown>> | undefined;
  /** What `addLogFields` added. */
  readonly fields: Readonly<Record<string, unknown>> | undefined;
}

const [BOLD, DIM, RED, GREEN, YELLOW, CYAN] = [1, 2, 31, 32, 33, 36];

export function prettyLine(entry: LogEntry, color: boolean): string {
  const { status, pattern, error } = entry;
  const added = Object.entries({ ...entry.headers, ...entry.fields });
  const parts: [style: number | undefined, text: string | false | undefined][] = [
    [DIM, new Date(entry.time).toISOString()],
    [BOLD, entry.method],
    [undefined, entry.url],
    [status >= 500 ? RED : status >= 400 ? YELLOW : status >= 300 ? CYAN : GREEN, String(status)],
    [undefined, `${entry.bytes}B ${entry.duration.toFixed(1)}ms`],
    [YELLOW, entry.aborted && "aborted"],
    [DIM, pattern && `pattern=${pattern}`],
    [DIM, entry.ip && `ip=${entry.ip}`],
    [DIM, entry.id && `id=${entry.id}`],
    [undefined, added.map(([name, value]) => `${name}=${JSON.stringify(value)}`).join(" ")],
    [status >= 500 ? RED : YELLOW, error && `error=${JSON.stringify(error)}`],
  ];
  return parts
    .flatMap(([style, text]) =>
      !text ? [] : color && style ? `\x1b[${style}m${escapeLog(text)}\x1b[0m` : escapeLog(text)
    )
    .join(" ");
}

export function jsonLine(entry: LogEntry): string {
  const level = entry.status >= 500 || entry.stack ? "error" : entry.status >= 400 || entry.error ? "warn" : "info";
  return escapeLog(JSON.stringify({ level, ...entry, time: new Date(entry.time).toISOString() }));
}

/** Apache's combined format. The Fetch API does not tell the HTTP version, so it always says 1.1. */
export function combinedLine({ ip, time, method, url, status, bytes, referer, userAgent }: LogEntry): string {
  const [, day, month, year, clock] = new Date(time).toUTCString().split(" ");
  return `${escapeLog(ip ?? "-")} - - [${day}/${month}/${year}:${clock} +0000] ${quote(`${method} ${url} HTTP/1.1`)} ` +
    `${status} ${bytes || "-"} ${quote(referer)} ${quote(userAgent)}`;
}

function quote(text = "-"): string {
  return `"${escapeLog(text.replace(/["\\]/g, "\\$&"))}"`;
}
