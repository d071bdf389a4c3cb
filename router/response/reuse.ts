/**
 * A Response without a body can be sent any number of times, so apps keep such responses as constants. Each request
 * gets its own copy, and from then on adding headers to the constant throws.
 */
import { runtime } from "../runtime/mod.ts";
import { UNCOPIED } from "../runtime/types.ts";
import { copyResponse, kindOf } from "./body_kind.ts";

const OWNER = Symbol("psi.owner");

type Owned = Response & { [OWNER]?: number };

/** Counts requests. Comparing it with a request's serial shows whether something happened before that request began. */
let clock = 0;

const used = new WeakSet<Response>();
/** The responses that carry a cookie of the request that used them. */
const holdsCookieOfRequest = new WeakSet<Response>();
const madeAt = new WeakMap<Response, number>();
const cookieAt = new WeakMap<Response, number>();

/** The serial number of a new request. */
export function nextSerial(): number {
  return ++clock;
}

/** Returns a response that this request may change: the handler's own, or a copy if that could be a constant. */
export function claim(response: Owned, serial: number): Response {
  const owner = response[OWNER];
  if (owner === serial) return response;
  const kind = kindOf(response);
  // On Bun, a bodiless response with hidden properties can pass for one with bytes, but only once. So check again.
  if (owner !== undefined && kind !== null && runtime.responses.bodyOf(response) === null) throw reuseError("send");
  if (kind === UNCOPIED && Object.isExtensible(response)) response[OWNER] = serial;
  if (kind !== null) return response;
  const { status } = response;
  // These responses cannot be rebuilt, or the server needs the very object. `relayable` copies a fetched response.
  if (status < 200 || "crossws" in response || response.url) return response;
  if (holdsCookieOfRequest.has(response)) throw reuseError("send");
  if ((cookieAt.get(response) ?? 0) >= serial && (madeAt.get(response) ?? 0) < serial) {
    holdsCookieOfRequest.add(response);
  }
  used.add(response);
  const copy: Owned = copyResponse(response);
  copy[OWNER] = serial;
  return copy;
}

/** Marks a response as used when another was sent in its place. Its body is unread, so it could be sent again. */
export function markUsed(response: Response): void {
  used.add(response);
}

/** Records when a helper made a bodiless response. If made during a request, it may hold that request's cookie. */
export function noteMade(response: Response): Response {
  madeAt.set(response, clock);
  return response;
}

export function noteCookie(response: Response): void {
  cookieAt.set(response, clock);
}

export function checkUnused(response: Response): void {
  if (used.has(response)) throw reuseError("add headers to");
}

function reuseError(action: string): TypeError {
  return new TypeError(
    `Cannot ${action} a Response that another request has used: one client would get another's headers. ` +
      "Make a new Response for each request",
  );
}
