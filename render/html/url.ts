/** Replaces an unsafe URL. It leads nowhere, and its fragment shows why in the page's source. */
export const BLOCKED_URL = "about:invalid#blocked";

/** Matches the fixed text of a URL in which no later value can choose the host. */
export const FIXED_HOST = /^(?:(?:https?:)?\/\/[^/\\\0]+\/|\/[^/\\\s\0]|[\w.-]+\/)/i;

// deno-lint-ignore no-control-regex
export const OTHER_HOST = /^([\x00- ]*[/\\][\t\n\r]*)[/\\]/;

const SAFE_SCHEMES = ["http", "https", "mailto", "tel", "sms"];
const BITMAP = /^data:image\/(?:png|gif|jpeg|webp|avif)[;,]/i;
// Browsers skip leading controls and spaces, and tabs and line breaks anywhere.
const SCHEME = /^[\0- ]*([a-z][a-z\d+.\t\r\n-]*):/i;

/** The scheme that a browser would read, in lower case. */
export function schemeOf(url: string): string | undefined {
  if (url.startsWith("https://")) return "https";
  return SCHEME.exec(url)?.[1].replace(/\s/g, "").toLowerCase();
}

/** Whether following the URL cannot run a script or start another program. */
export function isSafeUrl(url: string): boolean {
  const scheme = schemeOf(url);
  return scheme === undefined || SAFE_SCHEMES.includes(scheme) || BITMAP.test(url);
}

/** Whether the rest of the URL is code. */
export function isScriptUrl(url: string): boolean {
  const scheme = schemeOf(url);
  return scheme === "javascript" || scheme === "vbscript";
}

/** The URL if it is safe to link to, and one that goes nowhere if not. */
export function safeUrl(url: unknown): string {
  const text = String(url ?? "");
  return isSafeUrl(text) ? text : BLOCKED_URL;
}

/** Whether the URL stays on the site of its page. */
export function isOnSite(url: string): boolean {
  return schemeOf(url) === undefined && !OTHER_HOST.test(url);
}
