import { type Context, inMemoryBody, type Next, replaceBody, replaceRequest } from "../../mod.ts";
import { forkWork, relayedBytes, unrecorded } from "../../router/insiders.ts";
import { concat, discard, readAhead } from "../../router/internal/mod.ts";
import type { Load } from "../cache/flights.ts";
import { inContext } from "../compose/context_storage.ts";
import { withoutValidators } from "../response/validators.ts";
import { hasSession, sessionUses } from "../session/privacy.ts";
import { type Hints, TRY_ANONYMOUS } from "./hints.ts";
import { commonHeaders, showsToken, varyOf, varyWith, whyPrivate } from "./privacy.ts";
import { conditionsOf, renew } from "./revalidation.ts";
import type { Shared } from "./snapshot.ts";
import { describeValues, NO_SESSION, shapingReads, variantOf } from "./variant.ts";

export interface WorkSettings {
  readonly maxBytes: number;
  readonly bodyTimeout: number;
  readonly now: () => number;
  /** Whether the user gave a `key`. If so, the handler's reads do not limit who shares a response. */
  readonly keyed: boolean;
  readonly anonymous: boolean;
  readonly hints: Hints;
}

/** One client's run of the handler, whose response is shared. It starts only if no other run is under way. */
export interface Work {
  /** Whether this run was started while its client waited. */
  led: boolean;
  /** The response as the handler made it, for this client alone. */
  own?: Response;
  readonly load: Load<Shared>;
}

export function workFor(next: Next, given: Request, ctx: Context, settings: WorkSettings): Work {
  const { maxBytes, bodyTimeout, now, keyed, anonymous, hints } = settings;
  const run: Work = { led: false, load };
  return run;

  /** Runs the handler as a GET that only `signal` can abort. Its only validators are those of `previous`. */
  async function load(signal: AbortSignal, background: boolean, previous?: Shared): Promise<Shared> {
    run.led = !background;
    const { request, variantBy, asked } = unrecorded(ctx, () => {
      const headers = withoutValidators(given.headers);
      // Describe the values first, since the handler may change them.
      const values = keyed ? [] : describeValues(ctx);
      const variantBy = (vary: readonly string[], reads: readonly string[]) =>
        variantOf(vary, headers, values.filter(([name]) => reads.includes(name)));
      // Another variant may have the same validators.
      const fits = previous && variantBy(previous.vary, previous.reads) === previous.variant;
      const conditions = fits ? conditionsOf(previous) : [];
      const request = replaceRequest(given, ctx, {
        method: "GET",
        headers: [...headers, ...conditions],
        signal,
      });
      return { request, variantBy, asked: conditions.length > 0 ? previous : undefined };
    });
    const work = forkWork(ctx, request, !background);
    const fork = work.ctx;
    fork.method = "GET";
    let escaped = false;
    const usesBefore = sessionUses(ctx);

    let answer = await work.watch(await inContext(ctx, fork, () => next(request, fork), () => escaped = true));
    const at = now();
    const renewed = answer.status === 304 ? asked : undefined;
    if (renewed) answer = renew(renewed, answer);
    const fault = whyPrivate(answer);
    const declared = varyOf(answer.headers);
    const { response, body } = fault
      ? { response: answer, body: undefined }
      : await gather(answer, maxBytes, bodyTimeout);
    if (background || signal.aborted) discard(response.body);
    else keep(response, fork);

    const usedSession = sessionUses(ctx) > usesBefore;
    if (usedSession && !anonymous) return hints.notShared(ctx, `it uses the session. ${TRY_ANONYMOUS}`);
    if (anonymous && hasSession(fork)) {
      return hints.notShared(ctx, "it starts a session, or sessions comes after coalesce");
    }
    if (body === undefined) return hints.notShared(ctx, fault ?? "its body broke, or passed maxBytes or bodyTimeout");
    if (escaped && !keyed) {
      return hints.notShared(ctx, "it reads an outer app's currentContext()");
    }

    const read = new Set(work.reads.keys);
    const content = { status: response.status, headers: commonHeaders(response, fork), body };
    if (showsToken(content, fork, read)) return hints.notShared(ctx, "it holds the request's CSP nonce or id");
    // A handler that answered 304 may not have read all that the body depends on, so keep the earlier reads too.
    const names = [...keyed ? [] : shapingReads(read, work.reads.addresses), ...renewed?.reads ?? []];
    const reads = [...new Set(usedSession ? [...names, NO_SESSION] : names)].sort();
    const vary = varyWith([...declared, ...renewed?.vary ?? []], keyed ? new Set() : work.reads.headers);
    return { ...content, at, vary, reads, variant: variantBy(vary, reads) };
  }

  function keep(response: Response, fork: Context): void {
    run.own = response;
    ctx.error ??= fork.error;
    // Reading the signal makes the router watch the response, and cancel its stream if the client leaves.
    void ctx.signal;
  }
}

/** A response that can still be sent, and its body, unless that was too large, too slow or broken. */
interface Gathered {
  readonly response: Response;
  readonly body?: Uint8Array | null;
}

/** Reads a body into memory, within bounds. */
async function gather(response: Response, maxBytes: number, timeout: number): Promise<Gathered> {
  const held = await inMemoryBody(response);
  if (held === null) return { response, body: null };
  const length = response.headers.get("content-length");
  if ((held?.size ?? Number(length)) > maxBytes) return { response };
  if (held) {
    if (held.type && !response.headers.has("content-type")) response.headers.set("content-type", held.type);
    // The handler may reuse its own array.
    return { response, body: new Uint8Array(await held.bytes()) };
  }
  const { chunks, isWhole, resume } = await readAhead(response.body!, maxBytes, timeout);
  if (isWhole) {
    const body = concat(chunks);
    return { response: relayedBytes(body, response), body };
  }
  const resumed = replaceBody(response, resume());
  if (length !== null) resumed.headers.set("content-length", length);
  return { response: resumed };
}
