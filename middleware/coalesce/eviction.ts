/** Finds the cached responses that a write invalidates (RFC 9111, section 4.4). */

/** Any other method, even an unknown one, may change its target. */
const SAFE_METHODS = new Set(["GET", "HEAD", "OPTIONS", "TRACE", "QUERY", "PROPFIND", "REPORT", "SEARCH"]);

export function isUnsafe(method: string): boolean {
  return !SAFE_METHODS.has(method);
}

/** The tag on all responses for one URL, whatever their route, key or variant. */
export function urlTag({ origin, pathname, search }: URL): string {
  return `url ${origin}${pathname}${search}`;
}

/** The tag on all responses under one result of the `key` option, whatever their URL. */
export function keyTag(key: string): string {
  return `key ${key}`;
}

/** The tags of the target, and of the URLs on its origin that the response points to. */
export function changedUrls(target: URL, { headers }: Response): string[] {
  const named = [headers.get("location"), headers.get("content-location")]
    .filter((reference) => reference !== null && URL.canParse(reference, target))
    .map((reference) => new URL(reference!, target))
    .filter(({ origin }) => origin === target.origin);
  return [target, ...named].map(urlTag);
}
