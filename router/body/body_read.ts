import { HttpError } from "../http/http_error.ts";
import { runtime } from "../runtime/mod.ts";
import { CountedBody } from "./counted_body.ts";
import { type Arrival, declaredLength, isFramedByServer } from "./framing.ts";
import { type Bytes, compressionOf, inflate, readUpTo, toBytes } from "./read.ts";
import { malformed, tooLarge } from "./refusals.ts";
import type { RefusedFile, Spool } from "./spool.ts";

const BODILESS = ["GET", "HEAD", "TRACE"];
const DEFAULT_LIMIT = 10 * 1024 * 1024;

/** The one size-limited read of a request's body. */
export class BodyRead {
  /** In bytes, before and after inflating. */
  limit = DEFAULT_LIMIT;
  /** Set once the body has passed the limit, so that a handler cannot answer as if it had not. */
  overflow: HttpError | undefined = undefined;
  /** Set by `uploads`, for a multipart form. */
  spool: Spool | undefined = undefined;
  refusedFile: RefusedFile | undefined = undefined;
  /** A replacement for the request's own stream, which fails past the limit. */
  counter: CountedBody | undefined = undefined;

  readonly #arrival: Arrival;
  /** The request that was read, its body as it was sent, and that body inflated. */
  #request: Request | undefined;
  #sent: Bytes | Promise<Bytes> | undefined;
  #content: Bytes | Promise<Bytes> | undefined;
  /** The inflated body once it is there, to hold against a limit that is set later. */
  #arrived: Bytes | undefined;
  #wasStreamed = false;

  constructor(arrival: Arrival) {
    this.#arrival = arrival;
  }

  /** The whole body, inflated. It throws or rejects with the refusal. */
  read(request: Request): Bytes | Promise<Bytes> {
    if (this.overflow) throw this.overflow;
    if (this.spool) this.limit = Math.min(this.limit, this.spool.maxInMemory);
    if (!this.#hasRead(request)) return this.#start(request);
    return this.#arrived === undefined ? this.#content! : this.#accept(this.#arrived);
  }

  /** Gives the content if it has been read whole. Otherwise the caller is to read the request's own stream. */
  startStreaming(request: Request): Bytes | Promise<Bytes> | undefined {
    if (this.#hasRead(request)) return this.read(request);
    if (request.bodyUsed || request.body?.locked) throw this.#usedUp();
    const refusal = this.refuseEarly(request);
    if (refusal) throw refusal;
    this.#wasStreamed = true;
  }

  /** The refusal of a body that is known to be too large without reading any more of it. */
  refuseEarly(request: Request): HttpError | undefined {
    const fits = this.#arrived === undefined
      ? (declaredLength(request) ?? 0) <= this.limit
      : this.#arrived.length <= this.limit;
    return this.overflow ?? (fits ? undefined : this.refuse());
  }

  /** Records that the body has passed the limit. */
  refuse(when?: string): HttpError {
    return this.overflow ??= tooLarge(this.limit, when);
  }

  /** The request's own stream, made to fail past the limit, unless it cannot get there or does so already. */
  counted(request: Request): ReadableStream<Uint8Array> | undefined {
    if (BODILESS.includes(request.method)) return undefined;
    const fits = (declaredLength(request) ?? Infinity) <= this.limit && isFramedByServer(request, this.#arrival);
    if (fits || this.counter || request.bodyUsed || !request.body) return undefined;
    this.counter = new CountedBody(request.body, this);
    return this.counter.stream;
  }

  /** The body for a request that takes the place of this one: as it was sent, whether or not it has been read. */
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

  /** Whether this read is what has used up the request's own body. */
  hasUsedUp(request: Request): boolean {
    return this.#request !== undefined && this.overflow === undefined && request.bodyUsed;
  }

  /** Treats `request` as the one that was read. Its own body stays unread, for others to use. */
  standIn(request: Request): void {
    this.#request = request;
  }

  /** The same limit and the same read, for a forked context. */
  copyFor(arrival: Arrival): BodyRead {
    const copy = new BodyRead(arrival);
    copy.limit = this.limit;
    copy.#request = this.#request;
    copy.#sent = this.#sent;
    copy.#content = this.#content;
    copy.#arrived = this.#arrived;
    return copy;
  }

  /** Middleware may hand on a request with another body, which then is the one that counts. */
  #hasRead(request: Request): boolean {
    return this.#request !== undefined && (request === this.#request || request.bodyUsed || request.body === null);
  }

  #start(request: Request): Bytes | Promise<Bytes> {
    const compression = compressionOf(runtime.header(request, "content-encoding"));
    const sent = this.#sent = this.#receive(request, compression === undefined);
    this.#request = request;
    if (compression === undefined) return this.#content = sent;
    return this.#content = Promise.resolve(sent).then(async (content) => {
      const inflated = await inflate(content, compression, this.limit);
      if (!inflated) throw this.refuse(" once it is inflated");
      return this.#arrived = inflated;
    });
  }

  #receive(request: Request, isContent: boolean): Bytes | Promise<Bytes> {
    if (request.bodyUsed || this.#wasStreamed) throw this.#usedUp();
    this.#arrived = undefined;
    const whole = runtime.takeArrivedBody(request);
    if (whole !== undefined) return this.#accept(toBytes(whole), isContent);
    const length = declaredLength(request);
    if (length !== undefined && length > this.limit) throw this.refuse();
    const isBounded = length !== undefined && isFramedByServer(request, this.#arrival);
    const reading = isBounded ? runtime.readBody(request) : request.body && readUpTo(request.body, this.limit);
    if (!(reading instanceof Promise)) return this.#accept(reading ?? new Uint8Array(), isContent);
    return reading.then((bytes) => {
      if (bytes === undefined) throw this.refuse();
      return this.#sent = this.#accept(bytes, isContent);
    }, (cause) => {
      throw cause instanceof HttpError ? cause : malformed("The body is truncated: it stopped before its end", cause);
    });
  }

  #usedUp(): TypeError {
    const reason = this.#wasStreamed
      ? "parts() or uploads() has streamed it, and kept no copy"
      : "the request's own body has been read; use ctx.body there too";
    return new TypeError(`Cannot read ctx.body: ${reason}`);
  }

  #accept(content: Bytes, keep = false): Bytes {
    if (content.length > this.limit) throw this.refuse();
    if (keep) this.#arrived = content;
    return content;
  }
}
