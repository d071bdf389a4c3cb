import { runtime } from "../runtime/mod.ts";
import { bestOffer } from "../http/accept.ts";
import { escapeHtml, toSafeJson } from "../internal/escape.ts";
import type { HttpError } from "../http/http_error.ts";
import { InputError } from "../http/input_error.ts";
import { responder } from "../response/respond.ts";

const problemJson = responder({ "content-type": "application/problem+json", vary: "Accept" });
const problemPage = responder({ "content-type": "text/html; charset=utf-8", vary: "Accept" });
const OFFERS = ["application/problem+json", "application/json", "text/html"];
/** Text that needs no escaping, in JSON or in a script. */
const PLAIN_TEXT = /^[ !#-%'-;=?-[\]-~]*$/;

/** The default rendering of an error: RFC 9457 JSON, or a small page for a browser. */
export function renderProblem(error: HttpError, request: Request): Response {
  const accept = acceptOf(request);
  return accept?.includes("text/html") && bestOffer(accept, OFFERS) === "text/html"
    ? problemPage(pageOf(error), error.status)
    : problemJson(documentOf(error), error.status);
}

/** A handler may fail after its `timeout`, when Deno has forgotten the request and reading a header throws. */
function acceptOf(request: Request): string | null {
  try {
    return runtime.requests.header(request, "accept");
  } catch {
    return null;
  }
}

/** Joins the JSON by hand. On Deno, `JSON.stringify` of this small object would take a fifth of a 404 in process. */
function documentOf({ status, title, detail, code, extensions }: HttpError): string {
  if (extensions) return toSafeJson({ type: "about:blank", title, detail, code, ...extensions, status });
  const start = `{"type":"about:blank"${member("title", title)},"status":${status}`;
  return `${start}${member("detail", detail)}${member("code", code)}}`;
}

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
