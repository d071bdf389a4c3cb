import { type Context, HttpError, type Middleware, whenReady, withHeaders } from "../../mod.ts";
import { checkCalled, discard } from "../../router/internal/mod.ts";
import { AddressSet } from "../client/ip_address.ts";
import { looksLocal } from "../client/local.ts";
import { debugPage } from "./debug_page.ts";
import { developingKey } from "./developing.ts";

/**
 * For development: shows a browser an unexpected error's stack, the source or template around it, and the route. It
 * answers only a loopback peer that names a local host and sent no proxy's header. A proxy on the same machine that
 * rewrites `Host` and adds no header cannot be told from a browser, so leave this out in production.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { debugErrors } from "@psijs/psi/middleware";
 *
 * new Router().use(debugErrors()).get("/", () => new Error("Shown with its stack"));
 * ```
 */
export function debugErrors(): Middleware {
  checkCalled("debugErrors", arguments[0]);
  const loopback = new AddressSet("debugErrors", "peers", ["loopback"]);

  function isLocalBrowser({ headers, url }: Request, { peer, ip }: Context): boolean {
    if (peer === undefined || !loopback.has(peer) || ip !== peer) return false;
    // Check the host too: by DNS rebinding, another site could point its name at this machine and read the page.
    if (!looksLocal(headers.get("host") ?? new URL(url).host, headers)) return false;
    return /text\/html/.test(headers.get("accept") ?? "");
  }

  return function debugErrors(next) {
    return (request, ctx) => {
      ctx.set(developingKey, true);
      // Check before `next`, since inner middleware may remove a proxy's headers.
      if (!isLocalBrowser(request, ctx)) return next(request, ctx);
      return whenReady(next(request, ctx), (response) => {
        const { error } = ctx;
        const isExpected = error === undefined || (error instanceof HttpError && error.cause === undefined);
        if (response.status < 500 || isExpected) return response;
        discard(response.body);
        let shown = debugPage(error, response.status, request.method, ctx);
        for (const cookie of response.headers.getSetCookie()) shown = withHeaders(shown, { "set-cookie": cookie });
        return shown;
      });
    };
  };
}
