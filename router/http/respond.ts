import { runtime } from "../runtime/mod.ts";
import { copyHeaders, newResponse } from "../runtime/native.ts";
import { bufferedResponse } from "../runtime/source_mark.ts";
import type { BodySource } from "../runtime/types.ts";
import { withHeader, withHeaders } from "./headers.ts";
import { streamedResponse } from "./response_body.ts";
import { noteMade } from "./reuse.ts";
import { isNullBodyStatus } from "./status.ts";

/** A status, or a status with headers: the last argument of every render helper. */
export type StatusOrInit = number | ResponseInit;

/** Builds responses with one set of default headers. */
export type Responder = (body: BodySource | ReadableStream<Uint8Array> | null, init?: StatusOrInit) => Response;

/** Prepares the headers once: building them can cost more than routing. The caller's own headers win. */
export function responder(defaults: Record<string, string>): Responder {
  /** One entry for each status in use. */
  const builders = new Map<number, (body: string) => Response>();
  const builderFor = (status: number) => {
    let builder = builders.get(status);
    if (builder === undefined) {
      builder = isNullBodyStatus(status)
        ? () => build(null, { status, headers: defaults })
        : runtime.textResponder(status, defaults);
      if (status >= 200 && status <= 599 && Number.isInteger(status)) builders.set(status, builder);
    }
    return builder;
  };
  let usual: (body: string) => Response;

  return (body, init) => {
    if (typeof body === "string") {
      if (init === undefined) return (usual ??= builderFor(200))(body);
      if (typeof init === "number") return builderFor(init)(body);
    }
    const { status = 200, statusText, headers } = typeof init === "number"
      ? { status: init } as ResponseInit
      : init ?? {};
    const response = typeof body === "string" && !statusText
      ? builderFor(status)(body)
      : build(body, { status, statusText, headers: defaults });
    return headers ? withOwnHeaders(response, headers) : response;
  };
}

function withOwnHeaders(response: Response, headers: HeadersInit): Response {
  if (!(Symbol.iterator in headers)) {
    const names = Object.keys(headers);
    // Only names that differ in their letter case could be the same one.
    if (names.length === 1 || names.every((name) => name === name.toLowerCase())) {
      for (let i = 0; i < names.length; i++) response = withHeader(response, names[i], headers[names[i]]);
      return response;
    }
  }
  // Through Headers, so that a name given twice keeps both values.
  return withHeaders(response, copyHeaders(headers));
}

function build(body: BodySource | ReadableStream<Uint8Array> | null, init: ResponseInit): Response {
  if (body === null || isNullBodyStatus(init.status)) {
    if (body instanceof ReadableStream) body.cancel().catch(() => {});
    return noteMade(newResponse(null, init));
  }
  if (typeof body === "string") return bufferedResponse(body, init);
  return body instanceof ReadableStream ? streamedResponse(body, init) : bufferedResponse(body, init);
}
