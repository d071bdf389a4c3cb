import { runtime } from "../runtime/mod.ts";
import { bestOffer } from "./accept.ts";
import { escapeHtml, toSafeJson } from "./escape.ts";
import type { HttpError } from "./http_error.ts";
import { InputError } from "./input_error.ts";
import { responder } from "./respond.ts";

const problemJson = responder({ "content-type": "application/problem+json", vary: "Accept" });
const problemPage = responder({ "content-type": "text/html; charset=utf-8", vary: "Accept" });
const OFFERS = ["application/problem+json", "application/json", "text/html"];

/** The default rendering of an error: RFC 9457 JSON, or a small page for a browser. */
export function renderProblem(error: HttpError, request: Request): Response {
  const accept = acceptOf(request);
  return accept?.includes("text/html") && bestOffer(accept, OFFERS) === "text/html"
    ? problemPage(pageOf(error), error.status)
    : problemJson(documentOf(error), error.status);
}

/** Work that a `timeout` has given up may fail later still, when Deno has forgotten the request. */
function acceptOf(request: Request): string | null {
  try {
    return runtime.header(request, "accept");
  } catch {
    return null;
  }
}

/** The last document, and how it began. Refusals come in floods that are all alike, or differ only in their detail. */
let last: Pick<HttpError, "status" | "title" | "detail" | "code"> & { start: string; text: string } | undefined;

function documentOf({ status, title, detail, code, extensions }: HttpError): string {
  if (extensions) return toSafeJson({ type: "about:blank", title, detail, code, ...extensions, status });
  const alike = status === last?.status && title === last.title ? last : undefined;
  if (alike && detail === alike.detail && code === alike.code) return alike.text;
  const start = alike?.start ?? toSafeJson({ type: "about:blank", title, status }).slice(0, -1);
  const text = `${start}${member("detail", detail)}${member("code", code)}}`;
  // In JavaScript, a detail can be an object that changes.
  if (typeof detail !== "object") last = { status, title, detail, code, start, text };
  return text;
}

/** Text that stands in JSON as it is, and is safe in a script. */
const PLAIN_TEXT = /^[ !#-%'-;=?-[\]-~]*$/;

function member(name: string, value: unknown): string {
  if (value === undefined) return "";
  if (typeof value === "string" && PLAIN_TEXT.test(value)) return `,"${name}":"${value}"`;
  const written = toSafeJson({ [name]: value }).slice(1, -1);
  return written && `,${written}`;
}

function pageOf(error: HttpError): string {
  const heading = escapeHtml(`${error.status} ${error.title}`);
  const detail = error.detail ? `<p>${escapeHtml(error.detail)}</p>` : "";
  const problems = error instanceof InputError ? error.errors : [];
  const items = problems.map(({ in: source, path, message }) => `<li>${escapeHtml(`${path || source}: ${message}`)}`);
  return `<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">` +
    `<meta name="color-scheme" content="light dark"><title>${heading}</title><h1>${heading}</h1>${detail}` +
    (items.length > 0 ? `<ul>${items.join("")}</ul>` : "");
}
