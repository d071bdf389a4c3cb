import { type Exchange, exchangeOf } from "../../router/exchange.ts";
import { replaceRequest } from "../../router/request.ts";
import { discard } from "../../router/response_body.ts";
import type { Context, Next } from "../../router/types.ts";
import { watchResponse } from "../../router/watch.ts";
import { gather } from "./gather.ts";
import { commonHeaders, showsToken, varyIfShareable, varyWith } from "./privacy.ts";
import type { Shared } from "./snapshot.ts";
import { describeValues, recordLookups, recordReads, shapingReads, variantOf } from "./variant.ts";

export interface WorkSettings {
  readonly maxBytes: number;
  readonly bodyTimeout: number;
  readonly now: () => number;
  /** Whether the user's own key says which clients are alike, in which case what the handler reads does not. */
  readonly keyed: boolean;
}

/** One client's offer to run the handler for everyone. */
export class Work {
  /** Whether the offer was taken up while the client waited. */
  led = false;
  /** The response as the handler made it, for this client alone. */
  own: Response | undefined;

  readonly #next: Next;
  readonly #request: Request;
  readonly #ctx: Exchange;
  readonly #settings: WorkSettings;

  constructor(next: Next, request: Request, ctx: Context, settings: WorkSettings) {
    this.#next = next;
    this.#request = request;
    this.#ctx = exchangeOf(ctx);
    this.#settings = settings;
  }

  /** Runs the handler as an unconditional GET that follows `signal` and not the client. */
  readonly load = async (signal: AbortSignal, background: boolean): Promise<Shared> => {
    const { maxBytes, bodyTimeout, now, keyed } = this.#settings;
    this.led = !background;
    const headers = new Headers(this.#request.headers);
    headers.delete("if-none-match");
    headers.delete("if-modified-since");
    const request = replaceRequest(this.#request, this.#ctx, { method: "GET", headers, signal });
    const fork = this.#ctx.fork(request);
    fork.method = "GET";
    // Described now, since the handler may change what it reads.
    const given = keyed ? [] : describeValues(this.#ctx);
    const reading = recordReads(fork);
    const lookedUp = keyed ? new Set<string>() : recordLookups(request.headers);

    const answer = watchResponse(await this.#next(request, fork), fork);
    const declared = varyIfShareable(answer);
    const { response, body } = declared
      ? await gather(answer, maxBytes, bodyTimeout)
      : { response: answer, body: undefined };
    if (background || signal.aborted) discard(response);
    else this.#keep(response, fork);
    if (!declared || body === undefined) return null;

    const read = new Set(reading);
    const content = { status: response.status, headers: commonHeaders(response, fork), body };
    if (showsToken(content, fork, read)) return null;
    const reads = keyed ? [] : shapingReads(read);
    const vary = varyWith(declared, lookedUp);
    const variant = variantOf(vary, headers, given.filter(([name]) => read.has(name)));
    return { ...content, at: now(), vary, reads, variant };
  };

  #keep(response: Response, fork: Exchange): void {
    this.own = response;
    this.#ctx.error ??= fork.error;
    // Reading the signal has the router watch the response, and so cancel a stream whose client has left.
    void this.#ctx.signal;
  }
}
