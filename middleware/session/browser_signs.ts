/** Infers from a request which scheme the browser uses, and why the browser may have withheld a cookie. */
import type { CookieAttributes } from "../../render/mod.ts";
import { isLocalHost, looksLocal } from "../client/local.ts";

const PURPOSE_HEADERS = ["sec-purpose", "x-sec-purpose", "purpose", "x-moz"];

/** Whether this looks like development over plain HTTP. A proxy that adds no headers looks the same. */
export function isPlainLocal(request: Request, url: URL): boolean {
  return url.protocol === "http:" && isLocalHost(url.host) && looksLocal(url.host, request.headers);
}

/** Whether a page on HTTPS made the request. */
export function comesFromHttps(headers: Headers): boolean {
  return pageOf(headers)?.startsWith("https:") ?? false;
}

/** Whether the browser is on plain HTTP, at an address where it drops a `Secure` cookie. */
export function dropsSecureCookies(headers: Headers, url: URL): boolean {
  // Browsers send Sec-Fetch-Site only to the origins from which they take a Secure cookie.
  if (url.protocol !== "http:" || headers.has("sec-fetch-site") || comesFromHttps(headers)) return false;
  if (/\bhttps\b/i.test(`${headers.get("x-forwarded-proto")} ${headers.get("forwarded")}`)) return false;
  return !isLocalHost(hostOf(pageOf(headers)) ?? url.host);
}

/** Whether `path` keeps the cookie from this request (RFC 6265, section 5.1.4). A proxy may have cut a prefix off. */
export function isOutsidePath({ path = "/" }: CookieAttributes, { headers }: Request, { pathname }: URL): boolean {
  if (path === "/") return false;
  const prefix = headers.get("x-forwarded-prefix")?.replace(/\/$/, "") ?? "";
  const folder = path.endsWith("/") ? path : `${path}/`;
  return ![pathname, prefix + pathname].some((asked) => asked === path || asked.startsWith(folder));
}

/** Whether `SameSite` keeps the cookie from this request. */
export function isCrossSiteFor({ sameSite = "lax" }: CookieAttributes, request: Request, url: URL): boolean {
  if (sameSite === "none") return false;
  const { headers, method } = request;
  const site = headers.get("sec-fetch-site");
  const isRead = method === "GET" || method === "HEAD";
  if (site === null) return !isRead && hasForeignOrigin(headers, url);
  const isLink = isRead && (headers.get("sec-fetch-dest") ?? "document") === "document";
  return site === "cross-site" && (sameSite === "strict" || !isLink);
}

/** Whether this is a HEAD or a prefetch, whose response the user may never see. */
export function isSpeculative({ method, headers }: Request): boolean {
  return method === "HEAD" ||
    PURPOSE_HEADERS.some((name) => /\b(?:prefetch|prerender)\b/i.test(headers.get(name) ?? ""));
}

/** For a browser that sends no Sec-Fetch-Site. An IP address or a dotless name may be a proxy's name for this site. */
function hasForeignOrigin(headers: Headers, url: URL): boolean {
  const siteOf = (host?: string) => host && /[^.]+\.[a-z][\w-]*(?=(?::\d+)?$)/i.exec(host)?.[0].toLowerCase();
  const [theirs, ours] = [hostOf(headers.get("origin")), headers.get("x-forwarded-host") ?? url.host].map(siteOf);
  return theirs !== undefined && ours !== undefined && theirs !== ours;
}

function pageOf(headers: Headers): string | null {
  const origin = headers.get("origin");
  return origin === null || origin === "null" ? headers.get("referer") : origin;
}

function hostOf(url: string | null): string | undefined {
  return /^https?:\/\/([^/?#]+)/.exec(url ?? "")?.[1];
}
