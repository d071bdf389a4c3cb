import { type Middleware, whenReady, withHeaders } from "../../mod.ts";
import { headersOf } from "../../router/insiders.ts";
import { checkHeaderValue, checkToken } from "../options/header_options.ts";

/**
 * Gives every response a header, unless it has that header already. `Set-Cookie` and `Vary` are appended.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { setHeader } from "@psijs/psi/middleware";
 *
 * new Router().use(setHeader("x-robots-tag", "noindex"));
 * ```
 */
export function setHeader(name: string, value: string): Middleware {
  checkToken("setHeader", "name", name);
  checkHeaderValue("setHeader", "value", value);
  const key = name.toLowerCase();
  const added = Object.freeze({ [name]: value });
  const joins = /^(?:set-cookie|vary)$/i.test(name);
  const add = (response: Response) => joins || !headersOf(response).has(key) ? withHeaders(response, added) : response;

  return function setHeader(next) {
    return (request, ctx) => whenReady(next(request, ctx), add);
  };
}
