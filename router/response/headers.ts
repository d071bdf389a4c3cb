import { CONTROL_CHARACTER, TOKEN } from "../http/header_syntax.ts";
import { runtime } from "../runtime/mod.ts";
import { headerPairs } from "../runtime/native.ts";
import type { BareHeaders } from "../runtime/types.ts";
import { copyResponse } from "./body_kind.ts";
import { toNativeResponse } from "./foreign.ts";
import { checkUnused, noteCookie } from "./reuse.ts";

const ONE_NAME = /^[\w-]+$/;
const PLAIN_VALUE = /^[!-~](?:[ -~]*[!-~])?$/;

/** Names in lower case, with values that are trimmed and safe to send. */
type Checked = [name: string, value: string][];

const checkedConstants = /* @__PURE__ */ new WeakMap<object, Checked>();

/**
 * Whatever a helper or a handler gives.
 * @internal
 */
export type Answer = Response | Error | Promise<Response | Error>;

/**
 * The same kind of answer, after a header has been added.
 * @internal
 */
export type Amended<R> = R extends Response ? Response : R;

/**
 * Adds headers to a response: `Set-Cookie` is appended, `Vary` is united, and the rest are replaced. Use the result,
 * which is a copy when the response's headers are immutable.
 *
 * @param response What any helper gives. A promise gives a promise, and an error is passed on as it is.
 * @param headers An object that `Object.freeze` has made constant is checked only once.
 * @throws If a value has a control character, or an earlier request has used the response.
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
export function withHeaders<R extends Answer>(response: R, headers: NonNullable<ResponseInit["headers"]>): Amended<R>;
export function withHeaders(response: Answer, headers: NonNullable<ResponseInit["headers"]>): Answer {
  if (response instanceof Promise) return response.then((ready) => withHeaders(ready, headers));
  if (response instanceof Error) return response;
  checkUnused(response);
  response = toNativeResponse(response);
  const pairs = checkedConstants.get(headers) ?? pairsOf(headers);
  let target = headersOf(response);
  for (let at = 0; at < pairs.length; at++) {
    const name = pairs[at][0], value = pairs[at][1];
    try {
      merge(target, name, value);
    } catch {
      // Only a write shows that headers are immutable.
      response = copyResponse(response);
      merge(target = response.headers, name, value);
    }
    if (name === "set-cookie") noteCookie(response);
  }
  return response;
}

function pairsOf(headers: NonNullable<ResponseInit["headers"]>): Checked {
  const checked: Checked = [];
  if (Symbol.iterator in headers) {
    for (const [name, value] of headerPairs(headers as Iterable<[string, string]>)) {
      checked.push(checkPair(name, value));
    }
  } else {
    for (const name in headers) checked.push(checkPair(name, headers[name]));
    if (!Object.isExtensible(headers) && isConstant(headers)) checkedConstants.set(headers, checked);
  }
  return checked;
}

/** A getter, or a prototype, could give other values next time. */
function isConstant(headers: object): boolean {
  return Object.isFrozen(headers) && Object.getPrototypeOf(headers) === Object.prototype &&
    Object.values(Object.getOwnPropertyDescriptors(headers)).every(({ value }) => typeof value === "string");
}

function checkPair(name: string, value: string): [name: string, value: string] {
  const isPlain = typeof name === "string" && typeof value === "string" && TOKEN.test(name) && PLAIN_VALUE.test(value);
  if (isPlain) return [name.toLowerCase(), value];
  // `Headers` trims outer whitespace, and throws on anything else that is invalid.
  if (!CONTROL_CHARACTER.test(value)) return [...new Headers([[name, value]])][0];
  throw new TypeError(`Cannot set the header ${JSON.stringify(name)}: its value has a control character`);
}

function merge(headers: BareHeaders, name: string, value: string): void {
  if (name === "set-cookie") headers.append(name, value);
  else headers.set(name, name === "vary" ? unite(headers.get(name), value) : value);
}

function unite(present: string | null, added: string): string {
  if (present === null) return added;
  if (ONE_NAME.test(present) && ONE_NAME.test(added) && present.length !== added.length) return `${present}, ${added}`;
  const names = new Map<string, string>();
  for (const item of `${present},${added}`.split(",")) {
    const name = item.trim();
    if (name !== "" && !names.has(name.toLowerCase())) names.set(name.toLowerCase(), name);
  }
  return names.has("*") ? "*" : [...names.values()].join(", ");
}

/** The fastest way to read a response's headers. Give it names in lower case. */
export function headersOf(response: Response): BareHeaders {
  return runtime.responses.headersOf(response);
}

/** The headers that say that a body is in this content coding already. */
export function encodingHeaders(coding: string): Record<string, string> {
  return runtime.responses.encodingHeaders(coding);
}
