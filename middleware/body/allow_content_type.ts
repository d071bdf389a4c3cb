import { HttpError, type Middleware } from "../../mod.ts";
import { optionError, quote } from "../../router/internal/mod.ts";
import { mediaTypeMatcher } from "../options/media_types.ts";
import { bodyRule } from "./body_rule.ts";

/**
 * Refuses, with 415, a body of any other media type. Wildcards such as `image/*` and `application/*+json` work. It
 * checks only the header, which may not match the bytes.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { allowContentType } from "@psijs/psi/middleware";
 *
 * new Router().use(allowContentType("application/json", "image/*"));
 * ```
 */
export function allowContentType(...types: string[]): Middleware {
  if (types.length === 0) throw optionError("allowContentType", "it needs at least one media type");
  const allows = mediaTypeMatcher("allowContentType", types);

  return function allowContentType(next) {
    return bodyRule(next, (headers) => {
      const type = headers.get("content-type") ?? "";
      // Of two types joined by a comma, the runtime's own parsers take the last.
      const single = !type.includes(",") || !type.includes("/", type.indexOf(","));
      return single && allows(type) ? undefined : refusal(type, types);
    });
  };
}

function refusal(type: string, types: readonly string[]): HttpError {
  const found = type === "" ? "the request has no Content-Type" : `it is ${quote(type)}`;
  return new HttpError(415, `The body must be ${types.join(" or ")}, but ${found}`, {
    headers: { accept: types.join(", ") },
  });
}
