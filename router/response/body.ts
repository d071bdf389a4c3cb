/** Lets middleware look at a response's body, and send another in its place. */
import { toBytes } from "../internal/bytes.ts";
import { whenReady } from "../internal/eventually.ts";
import { NativeResponse } from "../runtime/native.ts";
import { type BodySource, HIDDEN } from "../runtime/types.ts";
import { bodySource, byteLength, initOf, kindOf, responseWith } from "./body_kind.ts";
import { encodingHeaders } from "./headers.ts";
import { probeClone } from "./probe.ts";
import { markUsed } from "./reuse.ts";

/** A response's body that is wholly in memory. Reading it leaves the response as it is. */
export interface InMemoryBody {
  /** Its length in bytes. */
  readonly size: number;
  /** The `Content-Type` that it will be sent with, or "". Bun's default type is missing from the response's headers. */
  readonly type: string;
  /** Its bytes, which may be the handler's own array. */
  bytes(): Uint8Array | Promise<Uint8Array>;
  /** Its bytes as UTF-8 text. */
  text(): string | Promise<string>;
}

/**
 * Gives the body of a response if it is in memory, `null` if there is none, and `undefined` for a stream or a file.
 * Unlike reading `response.body`, it does not slow the sending. It returns a promise if it must read the body to tell.
 *
 * @example
 * ```ts
 * import { inMemoryBody, type Middleware } from "@psijs/psi";
 *
 * const warnOfSize: Middleware = (next) => async (request, ctx) => {
 *   const response = await next(request, ctx);
 *   const body = await inMemoryBody(response);
 *   if (body && body.size > 1_000_000) console.warn(`${ctx.pattern} sends ${body.size} bytes`);
 *   return response;
 * };
 * ```
 */
export function inMemoryBody(
  response: Response,
): InMemoryBody | null | undefined | Promise<InMemoryBody | null | undefined> {
  return whenReady(kindOf(response) === HIDDEN && !response.bodyUsed ? probeClone(response) : undefined, () => {
    const source = bodySource(response);
    return source === null || source === undefined ? source : new KnownBody(source, response);
  });
}

class KnownBody implements InMemoryBody {
  readonly #source: BodySource;
  readonly #response: Response;

  constructor(source: BodySource, response: Response) {
    this.#source = source;
    this.#response = response;
  }

  get size(): number {
    return byteLength(this.#source);
  }

  get type(): string {
    return this.#response.headers.get("content-type") ?? (this.#source instanceof Blob ? this.#source.type : "");
  }

  bytes(): Uint8Array | Promise<Uint8Array> {
    const source = this.#source;
    return source instanceof Blob ? source.arrayBuffer().then((buffer) => new Uint8Array(buffer)) : toBytes(source);
  }

  text(): string | Promise<string> {
    if (typeof this.#source === "string") return this.#source;
    return whenReady(this.bytes(), (bytes) => new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes));
  }
}

/**
 * Makes a response with the status and headers of `response`, but another body and no `Content-Length`. Its headers can
 * be changed. Cancel the old body yourself if it is a stream that the new body does not read.
 *
 * @param options `encoding` names the `Content-Encoding` that `body` is in already.
 *
 * @example
 * ```ts
 * import { inMemoryBody, type Middleware, replaceBody } from "@psijs/psi";
 *
 * const banner: Middleware = (next) => async (request, ctx) => {
 *   const response = await next(request, ctx);
 *   const body = await inMemoryBody(response);
 *   if (!body?.type.startsWith("text/html")) return response;
 *   return replaceBody(response, (await body.text()).replace("<body>", "<body><p>This is the staging site."));
 * };
 * ```
 */
export function replaceBody(
  response: Response,
  body: string | Uint8Array | Blob | ReadableStream<Uint8Array> | null,
  options?: { readonly encoding?: string },
): Response {
  const source = bodySource(response);
  if (source) markUsed(response);
  // A native response can be the init itself, and the constructor copies its headers faster than `initOf` does.
  const needsCopy = source instanceof Blob || response.constructor !== NativeResponse;
  const replaced = responseWith(body, needsCopy ? initOf(response) : response);
  replaced.headers.delete("content-length");
  const marks = options?.encoding ? encodingHeaders(options.encoding) : {};
  for (const name in marks) replaced.headers.set(name, marks[name]);
  return replaced;
}
