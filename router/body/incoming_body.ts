import { HttpError } from "../http/http_error.ts";
import { afterDelay } from "../internal/timers.ts";
import type { ServedBody } from "../runtime/serve_note.ts";
import { droppedBodyError, type UnreadBody } from "../runtime/types.ts";
import type { BodyClock, Timed } from "./body_clock.ts";
import { type Arrival, BodyContent, declaredLength, isFramedByServer, type Limit } from "./body_content.ts";
import { type BodyStream, GuardedStream } from "./guarded_stream.ts";
import { tooLarge } from "./refusals.ts";
import type { RefusedFile, Spool } from "./spool.ts";

const BODILESS = ["GET", "HEAD", "TRACE"];
const DEFAULT_LIMIT = 10 * 1024 * 1024;
/** How long the app's own reader may go on after a refusal, in milliseconds. */
const GRACE = 1000;

/**
 * A request's body. It enforces the limit and the deadline for every reader, and drops what is left unread. `serve`
 * makes it and gives it a clock. Under any other server it is made at its first use, and has no deadline.
 */
export class IncomingBody implements Timed, ServedBody, Limit {
  /** In bytes, before and after inflating. */
  limit = DEFAULT_LIMIT;
  /** The errors for passing the limit and the deadline. They are kept, so that a handler cannot catch and hide them. */
  overflow: HttpError | undefined = undefined;
  lateness: HttpError | undefined = undefined;
  /** Set by `uploads`, for a multipart form. */
  spool: Spool | undefined = undefined;
  refusedFile: RefusedFile | undefined = undefined;
  /** What `ctx.body` has read. */
  readonly content: BodyContent = new BodyContent(this);
  readonly arrival: Arrival;
  credit = 0;
  /** Whether the deadline no longer applies, since the body has ended, failed or been dropped. */
  isOver = false;
  standIn: Request | undefined = undefined;

  readonly #clock: BodyClock | undefined;
  /** The body that `serve` made, if this one belongs to a second app or to a second copy of Psi. */
  #served: UnreadBody | undefined;
  #isTaken = false;
  #askForOwn: (() => BodyStream | null) | undefined;
  #own: BodyStream | null | undefined;
  #timed: GuardedStream | undefined;
  #counted: GuardedStream | undefined;
  #failWait: ((error: Error) => void) | undefined;

  constructor(arrival: Arrival, clock?: BodyClock, askForOwn?: () => BodyStream | null) {
    this.arrival = arrival;
    this.#clock = clock;
    this.#askForOwn = askForOwn;
    if (clock) this.credit = clock.firstCredit;
  }

  /** The body for a context. Each app that gets the request has its own limit, so only the first reuses `served`. */
  static for(arrival: Arrival, served: ServedBody | undefined): IncomingBody {
    const body = served instanceof IncomingBody && !served.#isTaken ? served : new IncomingBody(arrival);
    if (body !== served) body.#served = served;
    body.#isTaken = true;
    return body;
  }

  /** Returns a 413 if the body is known to be too large without reading any more of it. */
  refuseEarly(request: Request): HttpError | undefined {
    const size = this.content.size ?? declaredLength(request) ?? 0;
    return this.overflow ?? (size <= this.limit ? undefined : this.refuse());
  }

  /** Records that the body has passed the limit. */
  refuse(when?: string): HttpError {
    return this.overflow ??= tooLarge(this.limit, when);
  }

  /** Wraps the request's stream to fail past the limit. Returns nothing if it cannot pass it, or is wrapped already. */
  counted(request: Request): BodyStream | undefined {
    if (BODILESS.includes(request.method)) return undefined;
    const fits = (declaredLength(request) ?? Infinity) <= this.limit && isFramedByServer(request, this.arrival);
    if (fits || this.#counted || request.bodyUsed || !request.body) return undefined;
    let total = 0;
    const counted: GuardedStream = this.#counted = new GuardedStream(request.body, {
      accept: (size) => {
        if ((total += size) <= this.limit) return;
        counted.stop();
        throw this.refuse();
      },
    });
    counted.lock();
    return counted.stream;
  }

  /** The server's own stream. Asking creates it, so this asks on first use. Deno throws if asked after the response. */
  own(): BodyStream | null {
    return this.#own === undefined ? this.#own = this.#askForOwn!() : this.#own;
  }

  /** The server's own stream, made to fail with a 408 once it has kept its reader waiting for too long. */
  timed(): BodyStream {
    return (this.#timed ??= new GuardedStream(this.own()!, {
      type: "bytes",
      wait: (reading) => this.#wait(reading, false),
      accept: (size) => this.#clock!.reward(this, size),
      onEnd: () => this.#stopClock(),
    })).stream;
  }

  /** Applies the deadline to a single read of the whole body, whose size is `bytes`. */
  timedWhole<T>(reading: Promise<T>, bytes: number): Promise<T> {
    this.#clock!.reward(this, bytes);
    return this.#wait(reading, true);
  }

  expire(): void {
    const headers = { connection: "close" };
    this.lateness = new HttpError(408, "The request's body came too slowly", { code: "body_timeout", headers });
    this.#failWait?.(this.lateness);
    this.#stopClock();
    this.#timed?.stop();
  }

  /** Each stream wraps the next, so the outermost one knows whether the app is still reading. */
  get isHeld(): boolean {
    const outer = this.#counted ?? this.#served;
    return outer ? outer.isHeld : !this.isOver && (this.#failWait !== undefined || this.#timed?.isHeld === true);
  }

  drop(): void {
    this.#counted?.drop();
    this.#served?.drop();
    if (this.isOver || !this.#clock) return;
    this.#failWait?.(droppedBodyError());
    this.#timed?.drop();
    this.#stopClock();
  }

  /**
   * Drops the unread rest of the body once the response has gone. Otherwise a browser that is still sending would never
   * read the response, and the next request on the connection would hang.
   */
  dropRest(rest: UnreadBody, status: number): void {
    const drop = () => (this.drop(), rest.drop());
    const { isHeld } = this.#counted || this.#served || this.#clock ? this : rest;
    if (!isHeld) drop();
    // After a success, an app may well go on reading.
    else if (status >= 400) afterDelay(GRACE, drop);
  }

  #wait<T>(reading: Promise<T>, isLast: boolean): Promise<T> {
    return new Promise((resolve, reject) => {
      const settle = (isOver: boolean) => {
        this.#clock!.pause(this);
        this.#failWait = undefined;
        this.isOver ||= isOver;
      };
      this.#failWait = reject;
      this.#clock!.start(this);
      reading.then((value) => (settle(isLast), resolve(value)), (error) => (settle(true), reject(error)));
    });
  }

  #stopClock(): void {
    this.isOver = true;
    this.#clock!.pause(this);
  }
}
