import { checkOptions, optionError } from "../internal/options.ts";
import { addDocs } from "../pipeline/docs.ts";
import type { MiddlewareDocs } from "../types.ts";
import { checkResponseHeaders, checkResponses } from "./check_options.ts";

/**
 * Declares what middleware, or a handler shared by many routes, adds to their OpenAPI operations. Returns `layer`.
 *
 * @example
 * ```ts
 * import { HttpError, provide, withDocs } from "@psijs/psi";
 *
 * const admin = withDocs(
 *   provide("admin", (request) => request.headers.has("x-admin") || new HttpError(403)),
 *   { responses: { 403: "Only an admin may do this" } },
 * );
 * ```
 */
export function withDocs<Layer extends CallableFunction>(layer: Layer, docs: MiddlewareDocs): Layer {
  if (typeof layer !== "function") throw optionError("withDocs", "the middleware comes first");
  checkOptions("withDocs", docs, ["responses", "requestHeaders", "responseHeaders", "methods"]);
  checkResponses("withDocs", docs.responses);
  checkResponseHeaders("withDocs", docs.responseHeaders);
  return addDocs(layer, [docs]);
}
