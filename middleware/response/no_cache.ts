import { type Context, type Middleware, replaceRequest, whenReady, withHeaders } from "../../mod.ts";
import { checkCalled } from "../../router/internal/mod.ts";
import { REVALIDATION, withoutValidators } from "./validators.ts";

const UNCACHED = Object.freeze({ "cache-control": "no-store, no-cache, max-age=0", expires: "0" });
/** CDNs and proxies give these headers priority over `Cache-Control`. */
const OVERRIDES = ["cdn-cache-control", "surrogate-control", "x-accel-expires"];

/**
 * Forbids browsers and proxies to store responses, whatever the handler said, and keeps a GET from becoming a 304.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { noCache } from "@psijs/psi/middleware";
 *
 * new Router().with(noCache()).get("/balance", () => Response.json(12));
 * ```
 */
export function noCache(): Middleware {
  checkCalled("noCache", arguments[0]);
  return function noCache(next) {
    return (request, ctx) => whenReady(next(unconditional(request, ctx), ctx), forbidStoring);
  };
}

/** Removes the validators of a GET, HEAD or QUERY. Other methods keep them, since they may guard a write. */
function unconditional(request: Request, ctx: Context): Request {
  const reads = ["GET", "HEAD", "QUERY"].includes(request.method);
  if (!reads || !REVALIDATION.some((name) => request.headers.has(name))) return request;
  return replaceRequest(request, ctx, { headers: withoutValidators(request.headers) });
}

function forbidStoring(response: Response): Response {
  const changed = withHeaders(response, UNCACHED);
  for (const name of OVERRIDES) changed.headers.delete(name);
  return changed;
}
