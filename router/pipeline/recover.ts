import type { Exchange } from "../context/exchange.ts";
import { reportFailure } from "../context/failures.ts";
import { nearest, type Scope } from "../context/scope.ts";
import { HttpError } from "../http/http_error.ts";
import { asError, isThenable } from "../internal/eventually.ts";
import { isResponse, toNativeResponse } from "../response/foreign.ts";
import { withHeaders } from "../response/headers.ts";
import { relayable } from "../response/relay.ts";
import { claim } from "../response/reuse.ts";
import { renderProblem } from "./problem.ts";

type Answer = Response | Promise<Response>;

/** How Node's Request constructor fails on srvx's request: on Node 24, and on Node 20 without `forwardSlots`. */
const FAILED_COPY = /Cannot read (?:private member #state from|properties of undefined \(reading 'window'\))/;
const COPY_ADVICE = "Node cannot copy this server's request: give new Request or fetch the result of replaceRequest";

let internal: HttpError | undefined;

/** The 500 that all requests share. It is made at its first use, since capturing a stack is slow. */
function internalError(): HttpError {
  return internal ??= new HttpError(500);
}

/** Turns the response of a user's function into a Response that this request may change. */
export function adoptResponse(response: Response, ctx: Exchange): Response {
  return claim(toNativeResponse(response), ctx.serial);
}

/** The error that a handler's result stands for, when it is no Response. */
export function asFailure(result: unknown): Error {
  if (result instanceof Error) return result;
  const kind = result === null || result === undefined ? String(result) : `a value of type ${typeof result}`;
  return new TypeError(`A handler gave ${kind}, not a Response or an Error`);
}

/** Turns what was returned or thrown into a response, through the `onError` nearest to `scope`. It never fails. */
export function recover(cause: unknown, request: Request, ctx: Exchange, scope: Scope | undefined): Answer {
  ctx.error = cause;
  const error = asError(cause);
  ctx.noticeDisconnect(error);
  const owner = nearest(scope, "onError");
  if (!owner) return renderByDefault(error, request, ctx);

  const passOn = (next: unknown): Answer => {
    if (next !== error && !(next instanceof HttpError && next.status < 500)) logIfUnexpected(error, ctx);
    const answer = recover(next, request, ctx, owner.parent);
    ctx.error = cause;
    return answer;
  };
  /** A fault in `onError`, such as a broken error page, must not turn a refusal into a 500. */
  const fail = (failure: unknown): Answer => {
    if (!(error instanceof HttpError) || failure instanceof HttpError) return passOn(failure);
    reportFailure(ctx, `onError failed for the ${error.status} of ${ctx.label}`, failure);
    return passOn(error);
  };
  const accept = (result: unknown): Answer => {
    if (!isResponse(result)) return result instanceof Error ? passOn(result) : fail(asFailure(result));
    try {
      const response = addOwnHeaders(relayable(adoptResponse(result, ctx)), error);
      if (response.status >= 500) logIfUnexpected(error, ctx);
      return response;
    } catch (failure) {
      return fail(failure);
    }
  };

  let result;
  try {
    result = owner.hooks.onError!(error, request, ctx);
  } catch (failure) {
    return fail(failure);
  }
  return isThenable(result) ? Promise.resolve(result).then(accept, fail) : accept(result);
}

/** Renders an error as if there were no `onError`. */
export function renderByDefault(error: Error, request: Request, ctx: Exchange): Response {
  const shown = error instanceof HttpError ? error : internalError();
  if (shown.status >= 500) logIfUnexpected(error, ctx);
  try {
    return addOwnHeaders(renderProblem(shown, request), shown);
  } catch (failure) {
    reportFailure(ctx, `Cannot render the error of ${ctx.label}`, failure);
    return renderProblem(internalError(), new Request("http://localhost"));
  }
}

/** Adds an error's own headers, such as `Allow` or `Retry-After`, whichever handler rendered the response. */
function addOwnHeaders(response: Response, error: Error): Response {
  return error instanceof HttpError && error.headers ? withHeaders(response, error.headers) : response;
}

function logIfUnexpected(error: Error, ctx: Exchange): void {
  if (error instanceof HttpError && (error.status < 500 || error.cause === undefined)) return;
  if (ctx.logged === error || ctx.wasAbortedBy(error)) return;
  ctx.logged = error;
  const advice = FAILED_COPY.test(error.message) ? ` (${COPY_ADVICE})` : "";
  reportFailure(ctx, `${ctx.label} failed${advice}`, error);
}
