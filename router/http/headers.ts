import { CONTROL_CHARACTER, TOKEN } from "../header_syntax.ts";
import { runtime } from "../runtime/mod.ts";
import { copyHeaders, headerPairs } from "../runtime/native.ts";
import type { BareHeaders } from "../runtime/types.ts";
import { naturalised } from "./foreign.ts";
import { copyResponse } from "./response_body.ts";
import { checkUnused, noteCookie } from "./reuse.ts";

const PLAIN_VALUE = /^[!-~](?:[ -~]*[!-~])?$/;
const MAX_NAMES = 1000;

/** The names that have been checked, each with its lower case. */
const plainNames = new Map<string, string>();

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
  response = naturalised(response);
  if (Symbol.iterator in headers) {
    const pairs = headerPairs(headers as Iterable<[string, string]>);
    for (const [name, value] of pairs) response = withHeader(response, name, value);
  } else {
    for (const name in headers) response = withHeader(response, name, headers[name]);
  }
  return response;
}

/** Adds one header to a response that is this request's own, as what `next` gives is. */
export function withHeader(response: Response, name: string, value: string): Response {
  const key = plainName(name);
  if (key !== undefined && typeof value === "string" && PLAIN_VALUE.test(value)) {
    return withPlainHeader(response, key, value);
  }
  if (CONTROL_CHARACTER.test(value)) {
    throw new TypeError(`Cannot set the header ${JSON.stringify(name)}: its value has a control character`);
  }
  // `Headers` trims what it can, and throws on the rest.
  const [[checkedName, checked]] = new Headers([[name, value]]);
  return withPlainHeader(response, checkedName, checked);
}

/** The same for a name in lower case and a value that have been checked before, at start-up for one. */
export function withPlainHeader(response: Response, name: string, value: string): Response {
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

/** Checks constant headers once, and gives a function that adds them to what `next` gave. */
export function headerAdder(headers: Readonly<Record<string, string>>): (response: Response) => Response {
  const pairs = [...copyHeaders(headers)];
  return (response) => {
    for (let i = 0; i < pairs.length; i++) response = withPlainHeader(response, pairs[i][0], pairs[i][1]);
    return response;
  };
}

/** The name in lower case, if it is a header's name. */
function plainName(name: string): string | undefined {
  let plain = plainNames.get(name);
  if (plain === undefined && typeof name === "string" && TOKEN.test(name)) {
    plain = name.toLowerCase();
    if (plainNames.size < MAX_NAMES) plainNames.set(name, plain);
  }
  return plain;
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
