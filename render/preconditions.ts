/** Conditional requests (RFC 9110, section 13). */
import { HttpError } from "../mod.ts";
import { responseWith } from "../router/response/body_kind.ts";
import { copyHeaders } from "../router/runtime/native.ts";

/** What identifies the version of a resource that the server has. */
export interface Validators {
  /** Its `ETag`, with the quotes. */
  readonly etag?: string | null;
  /** When it last changed: a date, or the text of `Last-Modified`. */
  readonly modified?: Date | string | null;
  /** The headers of the full response, such as `Cache-Control`. A 304 repeats them. */
  readonly headers?: ResponseInit["headers"];
}

/** A resource's version, as the text of its `ETag` and `Last-Modified` headers. */
interface Version {
  readonly etag?: string | null;
  readonly lastModified?: string | null;
}

/** A quoted tag may hold commas. An unquoted one is malformed, but some applications send them. */
const LISTED_TAG = /(?:W\/)?"[^"]*"?|[^\s,]+/g;
const MONTHS = "JanFebMarAprMayJunJulAugSepOctNovDec";
const DATE_FORMS = [
  /^\w{3}, (?<day>\d\d) (?<month>\w{3}) (?<year>\d{4}) (?<time>\d\d:\d\d:\d\d) GMT$/,
  /^\w{6,9}, (?<day>\d\d)-(?<month>\w{3})-(?<year>\d\d) (?<time>\d\d:\d\d:\d\d) GMT$/,
  /^\w{3} (?<month>\w{3}) (?<day>[ \d]\d) (?<time>\d\d:\d\d:\d\d) (?<year>\d{4})$/,
];

/**
 * Evaluates a request's conditional headers against a resource. Returns the 304 or the 412 that is due, or `undefined`
 * if the request may go ahead. Call it before a write, so that a client cannot overwrite a change that it has not seen.
 *
 * @param validators The resource's current version, or `undefined` if there is no such resource.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { checkPreconditions, json } from "@psijs/psi/render";
 *
 * const etag = '"7"';
 * new Router().get("/", (request) => checkPreconditions(request, { etag }) ?? json(["tea"], { headers: { etag } }));
 * ```
 */
export function checkPreconditions(
  request: Request,
  validators: Validators | undefined,
): Response | HttpError | undefined {
  if (!validators) return request.headers.has("if-match") ? new HttpError(412) : undefined;
  const { etag, modified, headers } = validators;
  const lastModified = modified instanceof Date ? modified.toUTCString() : modified;
  const status = preconditionStatus(request, { etag, lastModified });
  if (status !== 304) return status && new HttpError(412);
  const response = notModified(headers);
  if (etag) response.headers.set("etag", etag);
  if (lastModified) response.headers.set("last-modified", lastModified);
  return response;
}

/**
 * The status to send in place of a success, or `undefined` to go ahead. Evaluates the headers in the order of section
 * 13.2.2, and assumes that the representation exists.
 */
export function preconditionStatus(request: Request, { etag, lastModified }: Version): 304 | 412 | undefined {
  const { headers } = request;
  const ifMatch = headers.get("if-match");
  if (ifMatch !== null) {
    if (!listsTag(ifMatch, etag, "strong")) return 412;
  } else if (timeSince(headers.get("if-unmodified-since"), lastModified) > 0) {
    return 412;
  }
  const reads = ["GET", "HEAD", "QUERY"].includes(request.method);
  const ifNoneMatch = headers.get("if-none-match");
  if (ifNoneMatch !== null) return listsTag(ifNoneMatch, etag, "weak") ? reads ? 304 : 412 : undefined;
  return reads && timeSince(headers.get("if-modified-since"), lastModified) <= 0 ? 304 : undefined;
}

/** Whether `If-Range` lets the `Range` header apply (section 13.1.5). */
export function rangeIsCurrent(request: Request, { etag, lastModified }: Version): boolean {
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

/** Builds a 304 from the full response's headers, leaving out those that describe a body (section 15.4.5). */
export function notModified(full: ResponseInit["headers"]): Response {
  const headers = copyHeaders(full);
  for (const name of ["type", "length", "encoding", "language", "range", "disposition"]) {
    headers.delete(`content-${name}`);
  }
  return responseWith(null, { status: 304, headers });
}

/** Milliseconds from `date` to the last change. Unless both are valid dates it is NaN, which fails any comparison. */
function timeSince(date: string | null, lastModified: string | null | undefined): number {
  return date && lastModified ? parseHttpDate(lastModified) - parseHttpDate(date) : NaN;
}

/** Parses a date of section 5.6.7. `Date.parse` accepts nearly anything, and reads the asctime form as local time. */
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
