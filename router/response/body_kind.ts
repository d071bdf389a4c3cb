/**
 * The kind of a response's body. Psi's helpers record it as they build the response. For any other response, the
 * runtime is asked once, and only when something needs to know.
 */
import { utf8Length } from "../internal/bytes.ts";
import { runtime } from "../runtime/mod.ts";
import { copyHeaders, fileStreams, newResponse } from "../runtime/native.ts";
import { type BodyKind, type BodySource, FILE, HIDDEN, STREAM, UNCOPIED } from "../runtime/types.ts";

const KIND = Symbol("psi.body");

type Noted = Response & { [KIND]?: BodyKind };

export function kindOf(response: Noted): BodyKind {
  const noted = response[KIND];
  if (noted !== undefined) return noted;
  const kind = runtime.responses.bodyOf(response);
  // Text is not cached: a runtime that returns the text itself does so faster than it could be stored.
  return typeof kind === "string" ? kind : noteKind(response, kind);
}

export function noteKind(response: Noted, kind: BodyKind): BodyKind {
  if (Object.isExtensible(response)) response[KIND] = kind;
  return kind;
}

/** Builds a response that remembers its body. A Blob is taken to be in memory, unless `kind` says that it is a file. */
export function responseWith(body: BodySource | ReadableStream | null, init?: ResponseInit, kind?: BodyKind): Response {
  const response: Noted = newResponse(body as BodyInit, init);
  const isStream = typeof body === "object" && body instanceof ReadableStream;
  response[KIND] = kind ?? (!isStream ? body : fileStreams.has(body) ? FILE : STREAM);
  return response;
}

/** The body if it is known to be in memory, `null` if there is none, and otherwise `undefined`. */
export function bodySource(response: Response): BodySource | null | undefined {
  let kind = kindOf(response);
  if (kind === UNCOPIED) kind = noteKind(response, runtime.responses.copyBody!(response));
  return typeof kind === "symbol" ? undefined : kind;
}

/** Whether the body may be a stream that code feeds, rather than memory or a file. */
export function mayBeFed(response: Response): boolean {
  const kind = kindOf(response);
  return kind === STREAM || kind === HIDDEN;
}

/** The size of a body on the wire. */
export function byteLength(source: BodySource | null): number {
  if (source === null) return 0;
  if (typeof source === "string") return utf8Length(source);
  return source instanceof Uint8Array ? source.length : source.size;
}

/** The headers of a response, with the type that will be sent. Bun keeps its default type on the Blob. */
export function initOf(response: Response, source = bodySource(response)): ResponseInit & { headers: Headers } {
  const headers = copyHeaders(response.headers);
  if (source instanceof Blob && source.type && !headers.has("content-type")) headers.set("content-type", source.type);
  return { status: response.status, statusText: response.statusText, headers };
}

/** A copy with mutable headers. It takes over the body. */
export function copyResponse(response: Response): Response {
  const source = bodySource(response);
  if (source !== undefined) return responseWith(source, initOf(response));
  return responseWith(response.body, initOf(response), kindOf(response) === HIDDEN ? HIDDEN : undefined);
}
