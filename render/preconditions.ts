/** Conditional requests (RFC 9110, section 13). */
import { HttpError } from "../router/http/http_error.ts";
import { discard } from "../router/response/response_body.ts";
import { copyHeaders, newResponse } from "../router/runtime/native.ts";

/** What identifies the current representation, as its `ETag` and `Last-Modified` headers would say it. */
export interface Validators {
  readonly etag?: string | null;
  readonly lastModified?: string | null;
}

/** The request headers that can turn a GET into a 304. */
export const REVALIDATION: readonly string[] = ["if-none-match", "if-modified-since"];

/** A quoted tag may hold commas. An unquoted one is malformed, but some applications send them. */
const LISTED_TAG = /(?:W\/)?"[^"]*"?|[^\s,]+/g;
const MONTHS = "JanFebMarAprMayJunJulAugSepOctNovDec";
const DATE_FORMS = [
  /^\w{3}, (?<day>\d\d) (?<month>\w{3}) (?<year>\d{4}) (?<time>\d\d:\d\d:\d\d) GMT$/,
  /^\w{6,9}, (?<day>\d\d)-(?<month>\w{3})-(?<year>\d\d) (?<time>\d\d:\d\d:\d\d) GMT$/,
  /^\w{3} (?<month>\w{3}) (?<day>[ \d]\d) (?<time>\d\d:\d\d:\d\d) (?<year>\d{4})$/,
];

/**
 * The status that takes the place of a success, in the order of section 13.2.2, or `undefined` to go ahead. The
 * representation is taken to exist.
 */
export function preconditionStatus(request: Request, { etag, lastModified }: Validators): 304 | 412 | undefined {
  const { headers } = request;
  const ifMatch = headers.get("if-match");
  if (ifMatch !== null) {
    if (!listsTag(ifMatch, etag, "strong")) return 412;
  } else if (timeSince(headers.get("if-unmodified-since"), lastModified) > 0) {
    return 412;
  }
  const reads = request.method === "GET" || request.method === "HEAD";
  const ifNoneMatch = headers.get("if-none-match");
  if (ifNoneMatch !== null) return listsTag(ifNoneMatch, etag, "weak") ? reads ? 304 : 412 : undefined;
  return reads && timeSince(headers.get("if-modified-since"), lastModified) <= 0 ? 304 : undefined;
}

/** The response, or the 304 or 412 that its own validators call for. */
export function weighValidators(request: Request, response: Response): Response | HttpError {
  const { headers } = response;
  const status = preconditionStatus(request, { etag: headers.get("etag"), lastModified: headers.get("last-modified") });
  if (status === undefined) return response;
  discard(response);
  return status === 304 ? notModified(headers) : new HttpError(412);
}

/** A copy of a request's headers that asks for the whole response. */
export function withoutValidators(headers: Headers): Headers {
  const copy = new Headers([...headers]);
  for (const name of REVALIDATION) copy.delete(name);
  return copy;
}

/** Whether `If-Range` lets the `Range` header apply (section 13.1.5). */
export function rangeIsCurrent(request: Request, { etag, lastModified }: Validators): boolean {
  const ifRange = request.headers.get("if-range");
  if (ifRange === null) return true;
  return ifRange.startsWith('"') ? ifRange === etag : timeSince(ifRange, lastModified) === 0;
}

/** Whether the value of `If-Match` or `If-None-Match` covers `etag` (section 8.8.3.2). */
function listsTag(list: string, etag: string | null | undefined, comparison: "strong" | "weak"): boolean {
  if (list === "*") return true;
  if (!etag) return false;
  const tags: string[] = list.match(LISTED_TAG) ?? [];
  if (comparison === "strong") return !etag.startsWith("W/") && tags.includes(etag);
  const opaque = etag.startsWith("W/") ? etag.slice(2) : etag;
  return tags.includes(opaque) || tags.includes(`W/${opaque}`);
}

/** The 304 for a response with these headers: all of them, except those that describe a body (section 15.4.5). */
export function notModified(full: ResponseInit["headers"]): Response {
  const headers = copyHeaders(full);
  for (const name of ["type", "length", "encoding", "language", "range", "disposition"]) {
    headers.delete(`content-${name}`);
  }
  return newResponse(null, { status: 304, headers });
}

/** How long after `date` the last change came. It is NaN, which fails every comparison, unless both are dates. */
function timeSince(date: string | null, lastModified: string | null | undefined): number {
  return date && lastModified ? parseHttpDate(lastModified) - parseHttpDate(date) : NaN;
}

/** Section 5.6.7. `Date.parse` would take nearly anything for a date, and one of the three forms for local time. */
export function parseHttpDate(text: string): number {
  for (const form of DATE_FORMS) {
    const parts = form.exec(text)?.groups;
    if (!parts) continue;
    const month = MONTHS.indexOf(parts.month) / 3 + 1;
    const year = parts.year.length === 4 ? parts.year : `${Number(parts.year) < 70 ? 20 : 19}${parts.year}`;
    if (!Number.isInteger(month)) return NaN;
    return Date.parse(`${year}-${String(month).padStart(2, "0")}-${parts.day.replace(" ", "0")}T${parts.time}Z`);
  }
  return NaN;
}
