import { HttpError, type Result, withHeaders } from "../mod.ts";
import { bestOffer } from "../router/http/accept.ts";
import { isThenable } from "../router/internal/mod.ts";
import { copyResponse, kindOf } from "../router/response/body_kind.ts";
import { isResponse, toNativeResponse } from "../router/response/foreign.ts";

const VARY = { vary: "Accept" };

/**
 * Runs the offer whose media type best matches the `Accept` header, and adds `Vary: Accept`. The first offer is the
 * default. A client that accepts none of them gets 406.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { json, negotiate, xml } from "@psijs/psi/render";
 *
 * const book = { title: "Emma" };
 * new Router().get("/book", (request) =>
 *   negotiate(request, { "application/json": () => json(book), "application/xml": () => xml({ book }) }));
 * ```
 */
export function negotiate(request: Request, offers: Readonly<Record<string, () => Result>>): Result {
  const types = Object.keys(offers);
  if (types.length === 0 || types.some((type) => !type.includes("/") || type.includes("*"))) {
    throw new TypeError(`Cannot negotiate between [${types.join(", ")}]: name each offer by a type such as text/html`);
  }
  const accept = request.headers.get("accept");
  const type = accept ? bestOffer(accept, types) : types[0];
  if (type === undefined) {
    return new HttpError(406, `This is available as ${types.join(", ")}`, { headers: { ...VARY } });
  }
  const result = offers[type]();
  return isThenable(result) ? Promise.resolve(result).then(addVary) : addVary(result);
}

function addVary(result: Response | Error): Response | Error {
  return isResponse(result) ? withHeaders(unshared(toNativeResponse(result)), VARY) : result;
}

/** Copies a response that has no body, since an offer may return the same constant for every request. */
function unshared(response: Response): Response {
  return kindOf(response) === null ? copyResponse(response) : response;
}
