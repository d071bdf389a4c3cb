/** What the logger knows of a request, and the ways to write it on one line. */
import { escapeLog } from "../../router/internal/mod.ts";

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
  const { status, pattern, error, headers, fields } = entry;
  let line = "";
  const add = (text: string, style?: number) => {
    line += (line && " ") + (color && style ? `\x1b[${style}m${escapeLog(text)}\x1b[0m` : escapeLog(text));
  };
  add(isoTime(entry.time), DIM);
  add(entry.method, BOLD);
  add(entry.url);
  add(String(status), status >= 500 ? RED : status >= 400 ? YELLOW : status >= 300 ? CYAN : GREEN);
  add(`${entry.bytes}B ${entry.duration.toFixed(1)}ms`);
  if (entry.aborted) add("aborted", YELLOW);
  if (pattern) add(`pattern=${pattern}`, DIM);
  if (entry.ip) add(`ip=${entry.ip}`, DIM);
  if (entry.id) add(`id=${entry.id}`, DIM);
  for (const [name, value] of Object.entries({ ...headers, ...fields })) add(`${name}=${JSON.stringify(value)}`);
  if (error) add(`error=${JSON.stringify(error)}`, status >= 500 ? RED : YELLOW);
  return line;
}

export function jsonLine(entry: LogEntry): string {
  const { method, url, pattern, status, bytes, duration, aborted, ip, id, referer, userAgent, error } = entry;
  // Naming each member is twice as fast as spreading the entry.
  return escapeLog(JSON.stringify({
    level: status >= 500 || entry.stack ? "error" : status >= 400 || error ? "warn" : "info",
    time: isoTime(entry.time),
    method,
    url,
    pattern,
    status,
    bytes,
    duration,
    aborted,
    ip,
    id,
    referer,
    userAgent,
    error,
    headers: entry.headers,
    fields: entry.fields,
    stack: entry.stack,
  }));
}

/** Caches the text of the latest second. V8 takes longer to format a date than the rest of a line. */
let last = { second: NaN, text: "" };

function isoTime(time: number): string {
  const second = Math.floor(time / 1000);
  if (second !== last.second) last = { second, text: new Date(second * 1000).toISOString().slice(0, -"000Z".length) };
  return `${last.text}${String(Math.floor(time - second * 1000)).padStart(3, "0")}Z`;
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
