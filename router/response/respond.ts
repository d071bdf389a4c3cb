import { isNullBodyStatus } from "../http/status.ts";
import { discard } from "../internal/streams.ts";
import { runtime } from "../runtime/mod.ts";
import { copyHeaders } from "../runtime/native.ts";
import type { BodySource } from "../runtime/types.ts";
import { responseWith } from "./body_kind.ts";
import { withHeaders } from "./headers.ts";
import { checkInit } from "./init_check.ts";
import { noteMade } from "./reuse.ts";

/** A status, or a status with headers: the last argument of every render helper. */
export type StatusOrInit = number | ResponseInit;

/** Builds responses with one set of default headers. */
export type Responder = (body: BodySource | ReadableStream<Uint8Array> | null, init?: StatusOrInit) => Response;

/**
 * Returns a function that builds responses with these default headers, which a caller's headers override. `options`
 * names the extra members that the helper itself reads from an `init`.
 */
export function responder(defaults: Record<string, string>, options?: readonly string[]): Responder {
  const prepared = runtime.responses.prepareInit?.(defaults);
  const own = prepared?.headers ?? defaults;
  return (body, init) => {
    if (prepared && init === undefined) return build(body, prepared);
    checkInit(init, options);
    const given = typeof init === "object" ? init : undefined;
    const status = (typeof init === "number" ? init : given?.status) ?? 200;
    const statusText = given?.statusText;
    const headers = given?.headers;
    const isText = typeof body === "string" && !statusText && !isNullBodyStatus(status);
    const response = (isText && runtime.responses.ofText?.(body, status, defaults)) ||
      build(body, statusText ? { status, statusText, headers: own } : { status, headers: own });
    // `Headers` keeps both values of a name that is given twice.
    return headers ? withHeaders(response, mayRepeatName(headers) ? copyHeaders(headers) : headers) : response;
  };
}

function mayRepeatName(headers: HeadersInit): boolean {
  const names = Object.keys(headers);
  return Symbol.iterator in headers || (names.length > 1 && names.some((name) => name !== name.toLowerCase()));
}

function build(body: BodySource | ReadableStream<Uint8Array> | null, init: ResponseInit): Response {
  if (body === null || isNullBodyStatus(init.status)) {
    if (body instanceof ReadableStream) discard(body);
    return noteMade(responseWith(null, init));
  }
  return responseWith(body, init);
}
