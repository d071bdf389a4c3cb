import { CONTROL_CHARACTER, TOKEN } from "../header_syntax.ts";
import { runtime } from "../runtime/mod.ts";
import { headerPairs } from "../runtime/native.ts";
import type { BareHeaders } from "../runtime/types.ts";
import { toNativeResponse } from "./foreign.ts";
import { copyResponse } from "./response_body.ts";
import { checkUnused, noteCookie } from "./reuse.ts";

const PLAIN_VALUE = /^[!-~](?:[ -~]*[!-~])?$/;

/**
 * Adds headers to a response: `Set-Cookie` is appended, `Vary` is united, and the rest are replaced. Use the result,
 * which is a copy when the response's headers are immutable. Throws on a value with a control character, and
 * on a response that an earlier request has used.
 *
 * @example
 * ```ts
 * import { type Middleware, withHeaders } from "@psijs/psi";
 *
 * const version: Middleware = (next) => async (request, ctx) => {
 *   return withHeaders(await next(request, ctx), { "x-version": "1" });
 * };
 * ```
 */
export function withHeaders(response: Response, headers: NonNullable<ResponseInit["headers"]>): Response {
  checkUnused(response);
  response = toNativeResponse(response);
  if (Symbol.iterator in headers) {
    for (const [name, value] of headerPairs(headers as Iterable<[string, string]>)) {
      response = add(response, name, value);
    }
  } else {
    for (const name in headers) response = add(response, name, headers[name]);
  }
  return response;
}

function add(response: Response, name: string, value: string): Response {
  if (typeof name === "string" && typeof value === "string" && TOKEN.test(name) && PLAIN_VALUE.test(value)) {
    name = name.toLowerCase();
  } else if (CONTROL_CHARACTER.test(value)) {
    throw new TypeError(`Cannot set the header ${JSON.stringify(name)}: its value has a control character`);
  } else {
    // `Headers` trims what it can, and throws on the rest.
    [[name, value]] = new Headers([[name, value]]);
  }
  try {
    merge(runtime.headersOf(response), name, value);
  } catch {
    // Only a write shows that headers are immutable.
    response = copyResponse(response);
    merge(response.headers, name, value);
  }
  if (name === "set-cookie") noteCookie(response);
  return response;
}

function merge(headers: BareHeaders, name: string, value: string): void {
  if (name === "set-cookie") headers.append(name, value);
  else headers.set(name, name === "vary" ? unite(headers.get(name), value) : value);
}

function unite(present: string | null, added: string): string {
  if (present === null) return added;
  const names = new Map<string, string>();
  for (const item of `${present},${added}`.split(",")) {
    const name = item.trim();
    if (name !== "" && !names.has(name.toLowerCase())) names.set(name.toLowerCase(), name);
  }
  return names.has("*") ? "*" : [...names.values()].join(", ");
}

/** For a body whose bytes are no longer those that its tag was made for (RFC 9110, section 8.8.3). */
export function weakenEtag(headers: Headers): void {
  const etag = headers.get("etag");
  if (etag?.startsWith('"')) headers.set("etag", `W/${etag}`);
}
