/** Reads a request's URL the same way on every runtime. */
import { HttpError } from "../http/http_error.ts";
import { isHost } from "../internal/address.ts";
import { bun, isOlderBun } from "../internal/host.ts";
import { runtime } from "../runtime/mod.ts";

const MAX_PATH_LENGTH = 16 * 1024;

/** Matches a whole path that a URL parser would leave unchanged. */
const ORDINARY_PATH = /(?:\/(?!\.|%2[eE])[\w!$%&'()*+,.:;=@~-]*)+(?=\?|$)/y;

/** Whether an absolute `request.url` means that the server has vetted Host. */
const VETS_URL = bun !== undefined && !isOlderBun;

// Nearly every request names the same host as the previous request, so the last valid origin is cached.
let knownOrigin = "http://localhost/";

/** The normalised, still percent-encoded path of a request, or the error that refuses the request. */
export function readPath(request: Request, url: string): string | HttpError {
  // Deno pastes Host into the URL, so "Host: a/admin?" would choose the path.
  if (!VETS_URL || url[0] === "/") {
    const host = runtime.requests.header(request, "host");
    if (host && !isHost(host)) return new HttpError(400, "The Host header is malformed");
  }
  const path = ordinaryPath(url) ?? parseUrl(url)?.pathname;
  if (path === undefined) return new HttpError(400, "The request's target or host is malformed");
  if (path.length > MAX_PATH_LENGTH) return new HttpError(414, `The path is longer than ${MAX_PATH_LENGTH} bytes`);
  return path;
}

/** The path, if it can be cut straight out of the URL. */
function ordinaryPath(url: string): string | undefined {
  // V8 compiles `startsWith` to a loop that is slower than this search.
  if (url.indexOf(knownOrigin) !== 0) {
    const origin = /^https?:\/\/([^/]*)\//.exec(url);
    if (!origin || !isHost(origin[1])) return undefined;
    knownOrigin = origin[0];
  }
  const start = ORDINARY_PATH.lastIndex = knownOrigin.length - 1;
  return ORDINARY_PATH.test(url) ? url.slice(start, ORDINARY_PATH.lastIndex) : undefined;
}

/** Parses `request.url`, which is relative on Bun without a Host. Deno can give `http+unix:`, or no host at all. */
export function parseUrl(url: string): URL | undefined {
  const absolute = url.startsWith("/")
    ? `http://localhost${url}`
    : url.replace(/^(https?)(?:\+\w+:\/\/[^/]*|:\/\/(?=\/))/, "$1://localhost");
  const authority = /^(?:http|ws)s?:\/\/([^/?#]*)/i.exec(absolute)?.[1];
  return authority !== undefined && isHost(authority) ? new URL(absolute) : undefined;
}
