import type { Exchange } from "../context/exchange.ts";
import { reportFailure } from "../context/failures.ts";
import { isThenable } from "../internal/eventually.ts";
import { outlive } from "../internal/open_work.ts";
import { OUTLET, type Outlet } from "../internal/streams.ts";
import { sleep } from "../internal/timers.ts";
import { byteLength } from "../response/body_kind.ts";
import type { SocketEvents, Transport } from "../runtime/types.ts";
import { Inbox, type InboxRules, POLICY_VIOLATION } from "./inbox.ts";
import type { CloseInfo, Socket, WebSocketOptions } from "./types.ts";

export type Hooks = Pick<WebSocketOptions, "open" | "message" | "close" | "error">;
type Settings = Hooks & InboxRules & { maxMessageBytes: number; maxBufferedBytes: number };

const GOING_AWAY = 1001, TOO_BIG = 1009, INTERNAL_ERROR = 1011;
const MAX_REASON_BYTES = 123;
const CLOSE_TIMEOUT = 5000;
/** An outlet waits while more than `MAX_UNREAD` bytes are buffered. It polls, since Deno has no drain event. */
const MAX_UNREAD = 64 * 1024, MAX_DRAIN_PAUSE = 250;

/** One socket's life: takes a runtime's events, applies the limits, and calls the hooks without ever throwing. */
export class Connection implements Socket, SocketEvents {
  readonly protocol: string;
  readonly #settings: Settings;
  readonly #ctx: Exchange;
  readonly #inbox: Inbox;
  #transport: Transport | undefined;
  /** Set by whichever side closes first. */
  #closing: CloseInfo | undefined;
  #release: (() => void) | undefined;
  #unwatch: (() => void) | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;
  /** The `open` hook may last as long as the socket does. */
  #opening: PromiseLike<unknown> | undefined;
  /** How many other hooks are still running. They count as one piece of open work, however many messages come. */
  #running = 0;
  #onHooksOver: (() => void) | undefined;

  constructor(settings: Settings, protocol: string, ctx: Exchange) {
    this.#settings = settings;
    this.protocol = protocol;
    this.#ctx = ctx;
    this.#inbox = new Inbox(settings, {
      deliver: (message) => this.#run(() => settings.message?.(this, message as string, ctx)),
      run: (step) => this.#run(step),
      close: (code, reason) => this.close(code, reason),
    });
  }

  get [OUTLET](): Outlet {
    return { closed: this.#ctx.signal, sendAll: (messages) => this.#sendAll(messages) };
  }

  get maxMessageBytes(): number {
    return this.#settings.maxMessageBytes;
  }

  get bufferedAmount(): number {
    return this.#transport?.buffered() ?? 0;
  }

  send(data: string | ArrayBuffer | ArrayBufferView): void {
    const payload = toPayload(data);
    if (this.#closing) return;
    if (this.bufferedAmount > this.#settings.maxBufferedBytes) {
      this.close(POLICY_VIOLATION, "The client reads too slowly");
    } else this.#transport?.send(payload);
  }

  close(code = 1000, reason = ""): void {
    if (!isSendable(code)) throw new RangeError(`Cannot close a WebSocket with the code ${code}`);
    this.#inbox.drop();
    this.#startClosing(code, reason);
  }

  opened(transport: Transport): void {
    this.#transport = transport;
    this.#release = this.#ctx.served?.server.hold(() => `the WebSocket of ${this.#ctx.label}`, (grace = 1000) => {
      this.#startClosing(GOING_AWAY, "The server is stopping");
      this.#cutAfter(grace);
    });
    this.#unwatch = this.#ctx.watchConnection?.((reason) => this.close(POLICY_VIOLATION, reason));
    const opening = attempt(() => this.#settings.open?.(this, this.#ctx), (error) => this.#fail(error));
    // Bun may have closed the socket within the hook.
    if (this.#transport) this.#opening = opening?.then(() => this.#opening = undefined);
    else this.#follow(opening);
  }

  received(data: string | Uint8Array): void {
    if (this.#closing) return;
    const limit = this.#settings.maxMessageBytes;
    // UTF-8 takes at most three bytes per UTF-16 unit, so most text need not be measured.
    if (data.length * 3 > limit && byteLength(data) > limit) return this.overflowed();
    this.#inbox.add(typeof data === "string" ? data : new Uint8Array(data.buffer, data.byteOffset, data.length));
  }

  overflowed(): void {
    this.close(TOO_BIG, `A message may have at most ${this.#settings.maxMessageBytes} bytes`);
  }

  closed(code: number, reason: string): void {
    clearTimeout(this.#timer);
    if (!this.#transport) return;
    this.#transport = undefined;
    const info = this.#closing ??= { code: code || 1006, reason };
    this.#ctx.abort();
    this.#unwatch?.();
    this.#inbox.afterLast(() => this.#run(() => this.#settings.close?.(this, info, this.#ctx)));
    if (this.#opening) outlive("cleanup", `the open hook of ${this.#ctx.label}`, this.#opening, this.#ctx);
    this.#release?.();
  }

  /** The connection itself broke. The error is not logged, but goes to the route's `error` hook if it has one. */
  broke(error: unknown): void {
    this.#follow(attempt(() => this.#settings.error?.(this, error, this.#ctx), (failure) => this.#report(failure)));
  }

  /** Starts the closing handshake. Messages that have already arrived are still delivered. */
  #startClosing(code: number, reason: string): void {
    if (this.#closing) return;
    this.#closing = { code, reason: shorten(reason) };
    this.#cutAfter(CLOSE_TIMEOUT);
    this.#transport?.close(code, this.#closing.reason);
  }

  #sendAll(messages: readonly string[]): Promise<void> | undefined {
    const transport = this.#closing ? undefined : this.#transport;
    if (!transport) return;
    const sending = () => messages.forEach((message) => transport.send(message));
    if (transport.cork && messages.length > 1) transport.cork(sending);
    else sending();
    return this.#isBehind ? this.#drain() : undefined;
  }

  get #isBehind(): boolean {
    return this.bufferedAmount > Math.min(MAX_UNREAD, this.#settings.maxBufferedBytes / 2);
  }

  async #drain(): Promise<void> {
    for (let pause = 1; this.#isBehind; pause = Math.min(2 * pause, MAX_DRAIN_PAUSE)) {
      await sleep(pause, this.#ctx.signal);
      if (this.#ctx.signal.aborted) return;
    }
  }

  /** A client that does not answer the close would hold the connection for ever. */
  #cutAfter(ms: number): void {
    clearTimeout(this.#timer);
    const transport = this.#transport;
    this.#timer = transport && setTimeout(() => {
      this.closed(1006, "");
      transport.terminate?.();
    }, ms);
  }

  #run(hook: () => unknown): Promise<unknown> | undefined {
    const running = attempt(hook, (error) => this.#fail(error));
    this.#follow(running);
    return running;
  }

  /** Makes a stop wait for a hook. */
  #follow(hook: PromiseLike<unknown> | undefined): void {
    if (!hook) return;
    if (this.#running++ === 0) {
      const over = new Promise<void>((resolve) => this.#onHooksOver = resolve);
      outlive("task", `a WebSocket hook of ${this.#ctx.label}`, over, this.#ctx);
    }
    hook.then(() => --this.#running === 0 && this.#onHooksOver!());
  }

  #fail(error: unknown): void {
    if (this.#settings.error) this.broke(error);
    else if (!(error instanceof Error && this.#ctx.wasAbortedBy(error))) this.#report(error);
    this.close(INTERNAL_ERROR);
  }

  #report(error: unknown): void {
    reportFailure(this.#ctx, `The WebSocket of ${this.#ctx.label} failed`, error);
  }
}

/** Runs an action, and passes any failure to `onFailure`. For an async action, returns a promise of its end. */
function attempt(action: () => unknown, onFailure: (error: unknown) => void): Promise<unknown> | undefined {
  const inspect = (result: unknown) => result instanceof Error && onFailure(result);
  try {
    const result = action();
    if (isThenable(result)) return Promise.resolve(result).then(inspect, onFailure);
    inspect(result);
  } catch (error) {
    onFailure(error);
  }
}

function toPayload(data: string | ArrayBuffer | ArrayBufferView): string | Uint8Array {
  if (typeof data === "string") return data;
  if (data instanceof ArrayBuffer) return new Uint8Array(data);
  if (ArrayBuffer.isView(data)) return new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
  throw new TypeError("Cannot send that on a WebSocket: it takes a string or binary data");
}

/** RFC 6455, section 7.4. */
export function isSendable(code: number): boolean {
  return (code >= 1000 && code <= 1003) || (code >= 1007 && code <= 1014) || (code >= 3000 && code <= 4999);
}

/** Runtimes throw on a reason that does not fit in a close frame. */
function shorten(reason: string): string {
  return reason.slice(0, new TextEncoder().encodeInto(reason, new Uint8Array(MAX_REASON_BYTES)).read);
}
