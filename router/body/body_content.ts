import { HttpError } from "../http/http_error.ts";
import { type Bytes, toBytes } from "../internal/bytes.ts";
import { cameFromServer } from "../runtime/connection_info.ts";
import { runtime } from "../runtime/mod.ts";
import { servedOf } from "../runtime/serve_note.ts";
import { compressionOf, inflate, readUpTo } from "./read.ts";
import { malformed, TRUNCATED } from "./refusals.ts";
import type { Spool } from "./spool.ts";

/** What a read needs of the body's owner. */
export interface Limit {
  limit: number;
  readonly overflow: HttpError | undefined;
  readonly spool: Spool | undefined;
  readonly arrival: Arrival;
  refuse(when?: string): HttpError;
  refuseEarly(request: Request): HttpError | undefined;
}

/** Reads a body into memory once. Later reads return the same result. */
export class BodyContent {
  readonly #body: Limit;
  /** The request that was read, its body as it was sent, and that body inflated. */
  #request: Request | undefined;
  #sent: Bytes | Promise<Bytes> | undefined;
  #content: Bytes | Promise<Bytes> | undefined;
  /** The inflated body once it has arrived, kept to be checked against a limit that is set later. */
  #arrived: Bytes | undefined;
  #wasStreamed = false;

  constructor(body: Limit) {
    this.#body = body;
  }

  /** The inflated size, once the whole body has arrived. */
  get size(): number | undefined {
    return this.#arrived?.length;
  }

  /** The whole body, inflated. It throws or rejects with the refusal. */
  read(request: Request): Bytes | Promise<Bytes> {
    if (this.#body.overflow) throw this.#body.overflow;
    if (this.#body.spool) this.#body.limit = Math.min(this.#body.limit, this.#body.spool.maxInMemory);
    if (!this.#hasRead(request)) return this.#start(request);
    return this.#arrived === undefined ? this.#content! : this.#accept(this.#arrived);
  }

  /** Returns the content if `read` has buffered it. Otherwise the caller must read the request's own stream. */
  startStreaming(request: Request): Bytes | Promise<Bytes> | undefined {
    if (this.#hasRead(request)) return this.read(request);
    if (request.bodyUsed || request.body?.locked) throw this.#usedUp();
    const refusal = this.#body.refuseEarly(request);
    if (refusal) throw refusal;
    this.#wasStreamed = true;
  }

  /** The body for a replacement request: the bytes as they were sent, whether or not they have been read. */
  handOn(request: Request): BodyInit | null {
    if (!this.#hasRead(request)) return this.#wasStreamed && request.bodyUsed ? null : request.body;
    const sent = this.#sent!;
    if (!(sent instanceof Promise)) return sent;
    return new ReadableStream({
      async pull(controller) {
        controller.enqueue(new Uint8Array(await sent));
        controller.close();
      },
    });
  }

  /** Whether the request's own body is used up because `read` has consumed it. */
  hasUsedUp(request: Request): boolean {
    return this.#request !== undefined && this.#body.overflow === undefined && request.bodyUsed;
  }

  /** Treats `request` as the one that was read. Its own body stays unread, for others to use. */
  standIn(request: Request): void {
    this.#request = request;
  }

  /** Copies what `other` has read, for a forked context. */
  copyFrom(other: BodyContent): void {
    this.#request = other.#request;
    this.#sent = other.#sent;
    this.#content = other.#content;
    this.#arrived = other.#arrived;
  }

  /** False if middleware has passed on a request with an unread body of its own. That body must be read instead. */
  #hasRead(request: Request): boolean {
    return this.#request !== undefined && (request === this.#request || request.bodyUsed || request.body === null);
  }

  #start(request: Request): Bytes | Promise<Bytes> {
    const compression = compressionOf(runtime.requests.header(request, "content-encoding"));
    const sent = this.#sent = this.#receive(request, compression === undefined);
    this.#request = request;
    if (compression === undefined) return this.#content = sent;
    return this.#content = Promise.resolve(sent).then(async (content) => {
      const inflated = await inflate(content, compression, this.#body.limit);
      if (!inflated) throw this.#body.refuse(" once it is inflated");
      return this.#arrived = inflated;
    });
  }

  #receive(request: Request, isContent: boolean): Bytes | Promise<Bytes> {
    if (request.bodyUsed || this.#wasStreamed) throw this.#usedUp();
    this.#arrived = undefined;
    const whole = runtime.bodies.takeArrived?.(request);
    if (whole !== undefined) return this.#accept(toBytes(whole), isContent);
    const length = declaredLength(request);
    if (length !== undefined && length > this.#body.limit) throw this.#body.refuse();
    const isBounded = length !== undefined && isFramedByServer(request, this.#body.arrival);
    const reading = isBounded ? runtime.bodies.read(request) : request.body && readUpTo(request.body, this.#body.limit);
    if (!(reading instanceof Promise)) return this.#accept(reading ?? new Uint8Array(), isContent);
    return reading.then((bytes) => {
      if (bytes === undefined) throw this.#body.refuse();
      return this.#sent = this.#accept(bytes, isContent);
    }, (cause) => {
      throw cause instanceof HttpError ? cause : malformed(TRUNCATED, cause);
    });
  }

  #usedUp(): TypeError {
    const reason = this.#wasStreamed
      ? "parts() or uploads() has streamed it, and kept no copy"
      : "the request's own body has been read; use ctx.body there too";
    return new TypeError(`Cannot read ctx.body: ${reason}`);
  }

  #accept(content: Bytes, keep = false): Bytes {
    if (content.length > this.#body.limit) throw this.#body.refuse();
    if (keep) this.#arrived = content;
    return content;
  }
}

/** How a request came in: the server's own object, and the second argument of `fetch`. */
export interface Arrival {
  readonly original: Request;
  readonly runtime: unknown;
}

/** The request's Content-Length. It is enough to refuse a body, but is no proof that the body fits. */
export function declaredLength(request: Request): number | undefined {
  const header = runtime.requests.header(request, "content-length");
  const length = header ? Number(header) : NaN;
  return length >= 0 ? length : undefined;
}

/** Whether the request came straight from a server, which ends its body at the Content-Length, if there is one. */
export function isFramedByServer(request: Request, { original, runtime: server }: Arrival): boolean {
  const isServers = request === original || request === servedOf(request)?.body?.standIn;
  return isServers && cameFromServer(original, server) &&
    runtime.requests.header(request, "transfer-encoding") === null;
}
