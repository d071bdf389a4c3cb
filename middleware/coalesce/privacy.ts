/** Decides which responses and headers belong to one client, and must not be shared. */
import type { Context, ContextKey } from "../../mod.ts";
import { viewValuesKey } from "../../render/insiders.ts";
import { holdsText } from "../../router/internal/mod.ts";
import { nonceKey } from "../browser/secure_headers.ts";
import { requestIdKey } from "../observe/request_id.ts";
import { TOKEN } from "../options/header_options.ts";
import { Directives } from "./directives.ts";

/** The 4xx statuses that may be shared. The others describe the client rather than the resource. */
const SHARED_REFUSALS = new Set([404, 410]);
const ENDLESS_TYPE = /^\s*(?:text\/event-stream|multipart\/x-mixed-replace)/i;
const PER_REQUEST_HEADER =
  /rate-?limit|(?:request|correlation|trace)-id$|^(?:server-timing|trace(?:parent|state|response))$/;
/** RFC 9111, section 3.1. */
const PER_CONNECTION_HEADER = /^(?:connection|keep-alive|te|transfer-encoding|upgrade|proxy-(?:auth.*|connection))$/;

/** Whether the request needs an answer of its own, whatever the key says. */
export function isIndividual({ headers }: Request): boolean {
  return headers.has("upgrade") || headers.has("range") || headers.has("if-match") ||
    headers.has("if-unmodified-since");
}

/** Whether a response's type says that its body goes on for as long as the client listens. */
export function isEndless(headers: Headers): boolean {
  return ENDLESS_TYPE.test(headers.get("content-type") ?? "");
}

/** The reason why a response's status or headers rule out sharing it, if there is one. */
export function whyPrivate({ status, headers }: Response): string | undefined {
  const shareable = status < 400 ? status !== 206 && status !== 304 : status >= 500 || SHARED_REFUSALS.has(status);
  if (!shareable || headers.has("content-range")) return `its status is ${status}`;
  if (headers.has("set-cookie")) return "it sets a cookie";
  if (new Directives(headers).has("private", "no-store")) return "it is marked private or no-store";
  if (isEndless(headers)) return "it is an endless stream";
  const policies = `${headers.get("content-security-policy")} ${headers.get("content-security-policy-report-only")}`;
  if (/'nonce-/i.test(policies)) return "its policy has a nonce. Put secureHeaders before coalesce";
  if (varyOf(headers).some((name) => name === "*" || !TOKEN.test(name))) return "its Vary is * or malformed";
}

export function varyOf(headers: Headers): string[] {
  return (headers.get("vary") ?? "").toLowerCase().split(",").map((name) => name.trim()).filter(Boolean);
}

/** `Vary`, and the request headers that the handler read but did not list in it. Ids and validators do not count. */
export function varyWith(vary: readonly string[], lookedUp: ReadonlySet<string>): string[] {
  const unsaid = [...lookedUp].filter((name) => !PER_REQUEST_HEADER.test(name) && !name.startsWith("if-"));
  return [...new Set([...vary, ...unsaid])].sort();
}

/** The headers without those that describe one request or connection. */
export function commonHeaders(response: Response, ctx: Context): [string, string][] {
  const id = ctx.has(requestIdKey) ? ctx.get(requestIdKey) : undefined;
  return [...response.headers].filter(([name, value]) =>
    !PER_REQUEST_HEADER.test(name) && !PER_CONNECTION_HEADER.test(name) && !(value === id && /(?:^x-|-id$)/.test(name))
  );
}

/** Whether the response contains this request's nonce or id. A compressed body is assumed to, if either was read. */
export function showsToken(
  { headers, body }: { headers: [string, string][]; body: Uint8Array | null },
  ctx: Context,
  read: ReadonlySet<ContextKey<unknown>>,
): boolean {
  return [nonceKey, requestIdKey].some((key) => {
    const wasRead = read.has(key) || (key === nonceKey && read.has(viewValuesKey));
    if (!wasRead || !ctx.has(key)) return false;
    const token = ctx.get(key);
    return (body !== null && holdsText(body, token)) ||
      headers.some(([name, value]) => name === "content-encoding" || value.includes(token));
  });
}
